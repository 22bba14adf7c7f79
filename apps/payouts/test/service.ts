import { Effect } from "effect"
import { runChild } from "~test/child"

/** The service in a process of its own, on a free port. */
export const startService = (env: Record<string, string>) =>
  Effect.gen(function* () {
    const child = yield* runChild(new URL("../src/main.ts", import.meta.url), {
      PORT: "0",
      PAYOUTS_TOKEN: "secret",
      ...env
    })
    const output = yield* Effect.raceFirst(
      Effect.repeat(Effect.delay(child.output, "20 millis"), { until: (text) => /Listening on \S+\s/.test(text) }),
      Effect.flatMap(child.exit, ({ output }) => Effect.fail(new Error(output)))
    )
    const origin = /Listening on (http:\/\/[\d.:]+)/.exec(output)![1]
    const request = (path: string, init: RequestInit = {}) =>
      Effect.tryPromise(async (signal) => {
        const response = await fetch(`${origin}${path}`, {
          ...init,
          signal,
          // A busy server closes an idle connection late, under the request that has just reused it.
          headers: { authorization: "Bearer secret", connection: "close", ...init.headers }
        })
        return { code: response.status, ...((await response.json()) as any) }
      })
    const pay = (key: string, body: object) =>
      request("/payouts", { method: "POST", headers: { "idempotency-key": key }, body: JSON.stringify(body) })
    return { ...child, origin, request, pay }
  })
