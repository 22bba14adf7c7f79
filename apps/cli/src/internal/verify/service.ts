// What the two verifiers have in common.
import type { Address } from "@effect-web3/primitives"
import { Data, Effect, Schedule } from "effect"
import type { Submission } from "./submission.js"

export class Refusal extends Data.TaggedError("Refusal")<{
  /** `Later` may pass by itself. `Everything` holds for every contract, as a wrong key does. */
  readonly scope: "Later" | "ThisContract" | "Everything"
  readonly message: string
  readonly retryAfterMillis?: number | undefined
}> {}

export type Outcome = "verified" | "linked" | "already verified" | "already linked"

/** Hears why the answer is still awaited. */
export type OnWait = (reason: string) => void

export interface Service {
  readonly name: string
  readonly isVerified: (address: Address, onWait: OnWait) => Effect.Effect<boolean, Refusal>
  readonly verify: (submission: Submission, onWait: OnWait) => Effect.Effect<Outcome, Refusal>
  /** Absent where the service finds a proxy's implementation by itself. */
  readonly link?: (proxy: Address, implementation: Address, onWait: OnWait) => Effect.Effect<Outcome, Refusal>
}

export interface Answer {
  readonly status: number
  readonly json: unknown
}

const pace = Schedule.union(Schedule.exponential("500 millis", 1.5), Schedule.spaced("5 seconds"))

/** Repeats a request for as long as its answer is to come later. */
export const patiently = <A>(request: Effect.Effect<A, Refusal>, onWait: OnWait): Effect.Effect<A, Refusal> =>
  request.pipe(
    Effect.tapError(({ message, retryAfterMillis = 0 }) =>
      Effect.zipRight(
        Effect.sync(() => onWait(message)),
        Effect.sleep(retryAfterMillis)
      )
    ),
    Effect.retry({ while: ({ scope }) => scope === "Later", schedule: pace })
  )

const largestAnswer = 64 * 2 ** 20

const readJson = async ({ body }: Response): Promise<unknown> => {
  const chunks: Array<Uint8Array> = []
  let size = 0
  for await (const chunk of body ?? []) {
    size += chunk.length
    if (size > largestAnswer) return undefined
    chunks.push(chunk)
  }
  return new Response(Buffer.concat(chunks)).json().catch(() => undefined)
}

const once = (url: URL, init: RequestInit): Effect.Effect<Answer, Refusal> =>
  Effect.tryPromise({
    try: async (signal) => {
      // A redirect would carry the key to a host that the user did not name.
      const response = await fetch(url, {
        ...init,
        redirect: "manual",
        signal: AbortSignal.any([signal, AbortSignal.timeout(60_000)])
      })
      return {
        status: response.status,
        json: await readJson(response),
        retryAfter: Number(response.headers.get("retry-after"))
      }
    },
    // The cause's own text may quote the URL, which has the key.
    catch: (error) => {
      const { cause, name } = error as Error & { readonly cause?: { readonly code?: string } }
      const isAbsent = cause?.code === "ECONNREFUSED" || cause?.code === "ENOTFOUND"
      return new Refusal({
        scope: isAbsent ? "Everything" : "Later",
        message: `${url.host} did not answer (${cause?.code ?? name})`
      })
    }
  }).pipe(
    Effect.flatMap(({ json, retryAfter, status }) => {
      const message = `${url.host} answered HTTP ${status}`
      if (status === 429 || status >= 500)
        return new Refusal({ scope: "Later", message, retryAfterMillis: 1000 * (retryAfter || 0) })
      if (json === undefined)
        return new Refusal({ scope: "Everything", message: `${message}, and no JSON. Check the URL` })
      return Effect.succeed({ status, json })
    })
  )

/** Sends one request at a time, with a pause after each, and none after a refusal of everything. */
export const makeClient = (
  pauseMillis: number
): (<A>(
  url: URL,
  init: RequestInit,
  read: (answer: Answer) => Effect.Effect<A, Refusal>
) => Effect.Effect<A, Refusal>) => {
  const inTurn = Effect.unsafeMakeSemaphore(1).withPermits(1)
  let final: Refusal | undefined
  return (url, init, read) =>
    Effect.suspend(() =>
      final
        ? Effect.fail(final)
        : Effect.flatMap(Effect.delay(once(url, init), pauseMillis), read).pipe(
            Effect.tapError((refusal) =>
              Effect.sync(() => (final = refusal.scope === "Everything" ? refusal : undefined))
            )
          )
    ).pipe(inTurn)
}

/** The text at a path in JSON of unknown shape, or else an empty one. */
export const textAt = (json: unknown, ...path: ReadonlyArray<string | number>): string => {
  const value = path.reduce(
    (inside, key) => (inside as Record<string | number, unknown> | null | undefined)?.[key],
    json
  )
  return typeof value === "string" ? value : ""
}
