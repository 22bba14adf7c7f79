import { createHash, timingSafeEqual } from "node:crypto"
import * as HttpRouter from "@effect/platform/HttpRouter"
import * as HttpServerRequest from "@effect/platform/HttpServerRequest"
import * as HttpServerResponse from "@effect/platform/HttpServerResponse"
import { Effect, Option, ParseResult, Redacted, Schema } from "effect"
import { type Answer, find, Payout, pay, type Terms } from "./Payouts.js"

const Key = Schema.String.pipe(Schema.pattern(/^[\w.:-]{1,100}$/))

const codes: Record<Answer["status"], number> = { paid: 200, pending: 202, reverted: 422, replaced: 503 }
const errorCodes: Record<string, number> = { KeyConflict: 409, InvalidRequest: 400, NoContract: 400, AbiError: 400 }

const problem = (status: number, error: string) => HttpServerResponse.unsafeJson({ error }, { status })
const answer = (body: Answer, status = codes[body.status]) => HttpServerResponse.unsafeJson(body, { status })

const post = Effect.fnUntraced(function* (terms: Terms) {
  const headers = yield* HttpServerRequest.schemaHeaders(Schema.Struct({ "idempotency-key": Key }))
  // A misspelt "token" would pay ether.
  const payout = yield* HttpServerRequest.schemaBodyJson(Payout, { onExcessProperty: "error" })
  return answer(yield* pay(headers["idempotency-key"], payout, terms))
})

const get = Effect.gen(function* () {
  const found = yield* find((yield* HttpRouter.schemaPathParams(Schema.Struct({ key: Key }))).key)
  return Option.isSome(found) ? answer(found.value, 200) : problem(404, "Nothing has been sent under this key")
})

const router = (terms: Terms) =>
  HttpRouter.empty.pipe(
    HttpRouter.post("/payouts", post(terms)),
    HttpRouter.get("/payouts/:key", get),
    Effect.catchTags({
      RouteNotFound: () => problem(404, "No such route"),
      RequestError: () => problem(400, "The body must be JSON of at most 4 KB"),
      Reverted: ({ message }) => answer({ status: "reverted", reason: message }),
      ParseError: (error) => {
        const [issue] = ParseResult.ArrayFormatter.formatErrorSync(error)
        return problem(400, `${issue?.path.join(".")}: ${issue?.message}`)
      }
    }),
    Effect.catchAll(({ _tag, message }) => problem(errorCodes[_tag] ?? 503, message)),
    HttpServerRequest.withMaxBodySize(Option.some(4096))
  )

const digest = (text: string): Buffer => createHash("sha256").update(text).digest()

export const routes = (token: Redacted.Redacted, terms: Terms) =>
  Effect.flatMap(HttpServerRequest.HttpServerRequest, ({ headers }) =>
    timingSafeEqual(digest(headers.authorization ?? ""), digest(`Bearer ${Redacted.value(token)}`))
      ? router(terms)
      : problem(401, "A bearer token is missing or wrong")
  )
