import * as Flag from "effect/cli/Flag"

export {
  ChoiceWithValue as choiceWithValue,
  Int as integer,
  Literals as choice,
  map,
  optional,
  String as text,
  withAlias,
  withDefault,
  withDescription,
  withMetavar as withPseudoName
} from "effect/cli/Flag"

/** Effect 4's must be given, and has a `--no-` form. */
export const boolean = (name: string): Flag.Flag<boolean> =>
  Flag.Boolean(name).pipe(Flag.withoutNegation, Flag.withDefault(false))

export const repeated = <A>(self: Flag.Flag<A>): Flag.Flag<ReadonlyArray<A>> => Flag.atLeast(self, 0)
