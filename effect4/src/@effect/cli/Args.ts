import * as Argument from "effect/cli/Argument"

export { optional, withDescription } from "effect/cli/Argument"

interface Named {
  readonly name: string
}

export const text = ({ name }: Named): Argument.Argument<string> => Argument.String(name)

/** As it was typed, which is how messages quote it. Effect 4's `Path` is made absolute, even if it is a URL. */
export const path = text

export const choice = <A>(choices: ReadonlyArray<readonly [string, A]>, { name }: Named): Argument.Argument<A> =>
  Argument.ChoiceWithValue(name, choices)

export const repeated = <A>(self: Argument.Argument<A>): Argument.Argument<ReadonlyArray<A>> => Argument.variadic(self)
