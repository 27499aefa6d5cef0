from offtrend.cli.arguments import build_parser
from tools.command_reference import reference


def test_the_reference_has_every_flag_of_every_command():
    sections = dict(part.partition("\n")[::2] for part in reference().split("\n## ")[1:])
    (commands,) = (x.choices for x in build_parser()._actions if x.dest == "command")
    for name, parser in commands.items():
        text = sections[name]
        text += sections["Flags for reading"] if "#flags-for-reading" in text else ""
        flags = {flag for x in parser._actions if x.dest != "help" for flag in x.option_strings}
        assert all(f"`{flag} " in text or f"`{flag}`" in text for flag in flags), name
    assert "(default: 0.005)" in sections["monitor"] and "| `uncut-mixture` |" in sections["detect"]
