import { createHash, timingSafeEqual } from "node:crypto"
import type * as HttpApp from "@effect/platform/HttpApp"
import * as HttpRouter from "@effect/platform/HttpRouter"
import * as HttpServerRequest from "@effect/platform/HttpServerRequest"
import * as HttpServerResponse from "@effect/platform/HttpServerResponse"
import { Effect, Option, ParseResult, Redacted, Schema } from "effect"
import { type NotSent, type Outcome, Payout, Payouts } from "./Payouts.js"

const Key = Schema.String.pipe(Schema.pattern(/^[\w.:-]{1,100}$/))

const codes: Record<Outcome["status"], number> = { paid: 200, pending: 202, reverted: 422, replaced: 503 }

const problem = (status: number, error: string) => HttpServerResponse.unsafeJson({ error }, { status })

const notSent = (error: NotSent) => {
  if (error._tag === "KeyConflict") return problem(409, error.message)
  const isCallers = error._tag === "InvalidRequest" || error._tag === "NoContract" || error._tag === "AbiError"
  return problem(isCallers ? 400 : 503, error.message)
}

const post = Effect.gen(function* () {
  const headers = yield* HttpServerRequest.schemaHeaders(Schema.Struct({ "idempotency-key": Key }))
  // A misspelt "token" would pay ether.
  const payout = yield* HttpServerRequest.schemaBodyJson(Payout, { onExcessProperty: "error" })
  return yield* Effect.match((yield* Payouts).pay(headers["idempotency-key"], payout), {
    onFailure: notSent,
    onSuccess: (outcome) => HttpServerResponse.unsafeJson(outcome, { status: codes[outcome.status] })
  })
})

const get = Effect.gen(function* () {
  const { key } = yield* HttpRouter.schemaPathParams(Schema.Struct({ key: Key }))
  return yield* Effect.match((yield* Payouts).find(key), {
    onFailure: notSent,
    onSuccess: Option.match({
      onNone: () => problem(404, "Nothing has been sent under this key"),
      onSome: (outcome) => HttpServerResponse.unsafeJson(outcome)
    })
  })
})

const router = HttpRouter.empty.pipe(
  HttpRouter.post("/payouts", post),
  HttpRouter.get("/payouts/:key", get),
  Effect.catchTags({
    RouteNotFound: () => problem(404, "No such route"),
    RequestError: () => problem(400, "The body must be JSON of at most 4 KB"),
    ParseError: (error) => {
      const [issue] = ParseResult.ArrayFormatter.formatErrorSync(error)
      return problem(400, `${issue?.path.join(".")}: ${issue?.message}`)
    }
  }),
  HttpServerRequest.withMaxBodySize(Option.some(4096))
)

const digest = (text: string): Buffer => createHash("sha256").update(text).digest()

export const routes = (token: Redacted.Redacted): HttpApp.Default<never, Payouts> =>
  Effect.flatMap(HttpServerRequest.HttpServerRequest, ({ headers }) =>
    timingSafeEqual(digest(headers.authorization ?? ""), digest(`Bearer ${Redacted.value(token)}`))
      ? router
      : problem(401, "A bearer token is missing or wrong")
  )
