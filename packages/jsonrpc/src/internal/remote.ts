import { Effect, Either, Exit, ParseResult, type Schema, SchemaAST } from "effect"
import { InvalidResponse, type JsonRpcError } from "../Errors.js"
import { notSent } from "./call.js"
import type { Params, Transport } from "./model.js"
import { excerpt } from "./secrets.js"

const describe = (issue: ParseResult.ParseIssue, root: string): string => {
  const { message, path } = ParseResult.ArrayFormatter.formatIssueSync(issue)[0]!
  const place = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`)).join("")
  // Hex of this length may be a key in the wrong place.
  return excerpt(`${root}${place}: ${message.replace(/[0-9a-f]{64,}/gi, "…")}`)
}

export const declare = <R, P, PI extends Params, A, I>(
  service: Effect.Effect<{ readonly request: Transport }, never, R>,
  method: string,
  schemas: { readonly params: Schema.Schema<P, PI>; readonly result: Schema.Schema<A, I> }
): ((...args: ReadonlyArray<unknown>) => Effect.Effect<A, JsonRpcError, R>) => {
  const isPositional = SchemaAST.isTupleType(SchemaAST.typeAST(schemas.params.ast))
  const encode = ParseResult.encodeUnknownEither(schemas.params)
  const decode = ParseResult.decodeUnknownEither(schemas.result)
  const read = (result: unknown) =>
    Exit.fromEither(
      Either.mapLeft(decode(result), (issue) => new InvalidResponse({ method, detail: describe(issue, "result") }))
    )

  return (...args) => {
    const params = encode(isPositional ? args.slice(0, args.findLastIndex((arg) => arg !== undefined) + 1) : args[0])
    return Either.match(params, {
      onLeft: (issue) => Effect.fail(notSent("InvalidRequest", method, describe(issue, "params"))),
      onRight: (encoded) => Effect.flatMap(service, ({ request }) => Effect.flatMap(request(method, encoded), read))
    })
  }
}
