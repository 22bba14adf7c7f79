import { Data, type Either } from "effect"

/** A query or filter that its language cannot hold. */
export class InvalidQuery extends Data.TaggedError("InvalidQuery")<{ readonly message: string }> {}

/** A condition in Burrow's query language. One that cannot be written fails the request that uses it. */
export interface Where {
  readonly _tag: "Where"
  readonly text: Either.Either<string, InvalidQuery>
  /** Its outermost operator, if that binds loosely. */
  readonly joiner?: "AND" | "OR" | undefined
}
