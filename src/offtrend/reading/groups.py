"""The groups that `--by` analyses apart."""

from collections.abc import Mapping
from dataclasses import replace

from offtrend.reading.execution.selection import named_levels, no_such_value
from offtrend.reading.guessing.stated import in_own_words, parse_conditions
from offtrend.reading.identifiers import natural_order
from offtrend.reading.options import ReadOptions
from offtrend.reading.plan.model import Plan
from offtrend.reading.planning import counts_table
from offtrend.reading.sources import Sources

MAX_GROUPS = 500


def split_by(column: str, sources: Sources, options: ReadOptions) -> dict[str, ReadOptions]:
    """Return the options that choose each group's rows. Blanks are a group, so no case is lost."""
    table = counts_table(sources, options)
    header = table.column(column, "--by")
    every = levels = sorted(table[header].levels, key=natural_order)

    def named(values: list[str]) -> set[str]:
        found, stray = named_levels(in_own_words(header, values, every), every)
        if stray:
            raise table.fail(no_such_value(header, stray[0], table[header]))
        return found

    others = [
        x for x in options.where or () if table.find(min(parse_conditions([x], table))[0]) != header
    ]
    conditions = parse_conditions(options.where or (), table)
    for rule in options.plan.counts.leave_out if options.plan else ():
        if rule.reason is None:
            conditions.setdefault((rule.column, False), []).extend(set(rule.values) & set(every))
    for (name, keep), values in conditions.items():
        if table.find(name) == header:
            chosen = named(values)
            levels = [level for level in levels if (level in chosen) == keep]
    if len(levels) > MAX_GROUPS:
        raise table.fail(f"--by {header} makes {len(levels):,} groups. The limit is {MAX_GROUPS}.")
    groups: dict[str, ReadOptions] = {}
    # --where takes spellings such as Flu and FLU as one, so they must be one group.
    taken: set[str] = set()
    for level in levels:
        if level not in taken:
            taken |= named([level])
            groups[level or "(blank)"] = replace(options, where=[*others, f"{header}={level}"])
    return groups


def plan_of_groups(by: str, plans: Mapping[str, Plan]) -> Plan:
    """Return one plan with the entries that all groups share, and then each group's own."""
    own = {name: plan.model_dump(exclude_defaults=True) for name, plan in plans.items()}
    shared = dict(next(iter(own.values())))
    for section in shared.keys() & {"counts", "denominator"}:
        tables = [entries[section] for entries in own.values()]
        shared[section] = {x: y for x, y in tables[0].items() if all(t.get(x) == y for t in tables)}
    for entries in own.values():
        for name in list(entries):
            rest = entries.pop(name)
            if name in ("counts", "denominator"):
                entries[name] = {x: y for x, y in rest.items() if x not in shared[name]}
    return Plan.model_validate(shared | {"by": by, "groups": own})
