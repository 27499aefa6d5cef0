"""Fetch other people's files from their repository, and check them."""

import hashlib
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Self

import yaml

from offtrend.errors import InputError
from offtrend.output.atomic import atomic

_PATIENCE_SECONDS = 300


class _GitError(Exception):
    pass


@dataclass(frozen=True)
class PublishedFiles:
    """Where the files are published, and each one's checksum by its path within `folder`.

    `whose` names their source in messages, and `settings` are the variables of `make` that name a
    folder which holds them, and another repository. The `manifest` file lists them.
    """

    whose: ClassVar[str]
    settings: ClassVar[tuple[str, str]]
    manifest: ClassVar[str]
    usual_cache: ClassVar[Path]

    url: str
    commit: str
    folder: str
    sha256: dict[str, str]
    cache: Path

    @classmethod
    def published(cls) -> Self:
        listed = yaml.safe_load(Path(__file__).with_name(cls.manifest).read_text("utf-8"))
        return cls(**listed, cache=cls.usual_cache)

    def missing(self) -> list[Path]:
        """Return the files that the cache lacks, and check that those it has are the author's."""
        for name in self.sha256:
            path = self.cache / name
            if path.exists() and not self._is_authors(name, path.read_bytes()):
                raise InputError(
                    f"{path} is not {self.whose} file: its checksum differs. Delete it to have it "
                    "fetched again, or keep changed files in another folder and name that with "
                    f"{self.settings[0]}=DIR."
                )
        return [self.cache / name for name in self.sha256 if not (self.cache / name).exists()]

    def is_copy(self, name: str, path: Path) -> bool:
        """Say whether `path` is the author's table `name`, with either kind of line ending."""
        return path.is_file() and self._is_authors(name, path.read_bytes().replace(b"\r\n", b"\n"))

    def fetch(self, url: str | None = None) -> None:
        """Complete the cache from `url`, or the author's. Nothing is kept unless all is right."""
        url = url or self.url
        names = [path.relative_to(self.cache).as_posix() for path in self.missing()]
        try:
            contents = self._download(url, names)
        except _GitError as error:
            raise InputError(self._by_hand(url, str(error))) from None
        for name, content in contents.items():
            if not self._is_authors(name, content):
                raise InputError(self._by_hand(url, f"the checksum of {name} differs"))
        for name, content in contents.items():
            with atomic(self.cache / name) as scratch:
                scratch.write_bytes(content)

    def _download(self, url: str, names: list[str]) -> dict[str, bytes]:
        local = Path(url).expanduser()
        address = str(local.resolve()) if local.exists() else url
        # The repository also holds large fits, so only the files that are read are transferred.
        fetch = ("fetch", "--quiet", "--depth=1", "--filter=blob:none", "origin")
        with tempfile.TemporaryDirectory() as clone:
            _git(clone, "init", "--quiet", "--bare")
            _git(clone, "remote", "add", "--", "origin", address)
            _git(clone, "ls-remote", "origin", "HEAD")
            try:
                _git(clone, *fetch, self.commit)
            except _GitError:
                # A copy need not have the author's history: the checksums vouch for its files.
                _git(clone, *fetch, "HEAD")
            # Read as stored, since a checkout may change line endings.
            return {
                name: _git(clone, "cat-file", "blob", f"FETCH_HEAD:{self.folder}/{name}")
                for name in names
            }

    def _is_authors(self, name: str, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256[name]

    def _by_hand(self, url: str, reason: str) -> str:
        parts = sorted({f"{self.folder}/{name.partition('/')[0]}" for name in self.sha256})
        return (
            f"{self.whose.capitalize()} data could not be fetched from {url} ({reason}).\n"
            f"Download {self.url}/archive/{self.commit}.zip, and copy its {' and '.join(parts)} "
            f"into {self.cache}/. Or name the folder that holds the data with "
            f"{self.settings[0]}=DIR, or a copy of the repository with {self.settings[1]}=URL."
        )


def _git(clone: str, *arguments: str) -> bytes:
    try:
        done = subprocess.run(
            ["git", f"--git-dir={clone}", *arguments],
            env=os.environ | {"GIT_TERMINAL_PROMPT": "0"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PATIENCE_SECONDS,
        )
    except FileNotFoundError:
        raise _GitError("git is not installed") from None
    except subprocess.TimeoutExpired:
        raise _GitError(f"no answer in {_PATIENCE_SECONDS} s") from None
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines()
        fatal = [line.removeprefix("fatal: ") for line in lines if line.startswith("fatal: ")]
        raise _GitError([*fatal, *lines, "git failed"][0])
    return done.stdout
