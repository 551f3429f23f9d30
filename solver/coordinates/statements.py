"""What a file says of its own system outside its rows: in titles, comments and headings.

Such a statement is believed if it singles out a system and the user names none. It becomes a doubt
if it conflicts with the system that was used.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from solver.coordinates.proj.mentions import Mention, compact, epoch_mentioned, systems_mentioned
from solver.coordinates.proj.systems import System, find_system
from solver.core import IGNORE, InputError, Place, Remark, inner_record, meaning_of

Lines = Sequence[tuple[int, str]]
# Only this many titles and comments are searched. Some lists have one between every two rows.
_MOST_LINES = 200


@inner_record
class Statement:
    place: Place
    mention: Mention

    def fits(self, system: System) -> bool:
        """Whether this names the system or its datum.

        `WGS 84` fits every GNSS frame, because people call them all that.
        """
        mention = self.mention
        ours = compact(system.crs.name), compact(system.datum_name)
        if not (mention.definition or mention.names):
            return False
        if compact(mention.words) == "wgs84":
            return system.earth_centred
        # `NAD83` covers `NAD83(2011)`, and `UTM zone 33` covers that zone on any datum.
        if any(name.startswith(compact(each)) for each in mention.names for name in ours):
            return True
        if not mention.definition and system.crs.is_projected:
            projection = compact(system.crs.name.partition(" / ")[2])
            return projection in {compact(name.partition(" / ")[2]) for name in mention.names}
        with suppress(InputError):
            named = find_system(mention.definition) if mention.definition else None
            if named and named.crs.is_projected and system.crs.is_projected:
                return same_grid(named, system)
            return not named or named.shares_datum(system)
        return False


def statements_in(lines: Lines, place: Place, read_as: Sequence[str]) -> list[Statement]:
    """The systems that the lines name, except those that the user has said to ignore."""
    return [
        Statement(place._replace(line=line), mention)
        for line, text in lines[:_MOST_LINES]
        for mention in systems_mentioned(text)
        if meaning_of(mention.words, place.source, read_as) != IGNORE
    ]


def systems_stated(statements: Sequence[Statement]) -> list[str]:
    """The definitions that fit all the statements, grids before datums."""
    options = [s.mention.definition for s in statements if s.mention.definition]
    # A datum and a projection may be named apart, as in `Datum: GDA94, MGA zone 55`.
    datums = [name for s in statements if s.mention.definition for name in s.mention.names]
    options += [
        name
        for statement in statements
        for name in statement.mention.names
        if name.partition(" / ")[0] in datums and " / " in name
    ]
    found = {}
    for option in options:
        with suppress(InputError):
            system = find_system(option)
            if all(statement.fits(system) for statement in statements):
                found[system.code or option] = system
    return sorted(found, key=lambda option: not found[option].crs.is_projected)


def doubted_statements(statements: Sequence[Statement], system: System) -> Iterator[Remark]:
    """A doubt if none of the datums that the file names fits the system, and one for its grids.

    One fitting statement is enough, because a file may also name the system that its points came
    from.
    """
    for is_grid in (False, True):
        group = [s for s in statements if any(" / " in n for n in s.mention.names) == is_grid]
        if group and not any(statement.fits(system) for statement in group):
            words = group[0].mention.words
            known = group[0].mention.definition or group[0].mention.names
            unknown = "" if known else ", which PROJ does not know"
            said = f"the file names '{words}'{unknown}, but was read as {system.name}."
            remedy = "Name its system (--control-crs, or --from for transform)."
            yield Remark.doubt("stated-system", group[0].place, said, words, remedy)


def epoch_stated(lines: Lines) -> tuple[int, float] | None:
    """The line and the year, if the file names one epoch and no other."""
    found = {epoch: line for line, text in lines if (epoch := epoch_mentioned(text))}
    return next(((line, epoch) for epoch, line in found.items()), None) if len(found) == 1 else None


def same_grid(one: System, other: System) -> bool:
    return one.crs.to_2d().equals(other.crs.to_2d(), ignore_axis_order=True) or (
        one.shares_datum(other) and one.crs.coordinate_operation == other.crs.coordinate_operation
    )
