import { Cause, Effect, Either, Exit, Option, Predicate, type Scope } from "effect"
import type { Call, FaultProxy, Handle, Limit, Message, Origin, Response } from "./proxyModel.js"
import { type Action, Fault, parseJson, type Upstream } from "./upstream.js"

/** What goes back to the client. */
export type Reply = Exclude<Action, { _tag: "Error" }>

/** The faults in place, and the way of a message through them. Knows nothing of sockets. */
export interface Pipeline {
  readonly controls: Pick<FaultProxy, "intercept" | "tamper" | "tamperPushes" | "count" | "counts" | "resetCounts">
  /** No reply is due to a notification, or when every response was omitted. */
  readonly handle: (text: string, origin: Origin, upstream: Upstream) => Effect.Effect<Reply | undefined>
  readonly push: (notification: unknown) => ReadonlyArray<unknown>
}

interface Rule<Handler> {
  readonly handler: Handler
  readonly methods?: ReadonlyArray<string>
  left: number
}

const maxCountedMethods = 1000

/** Newest first. The list is replaced on change, so a call keeps the one that it began with. */
const makeRules = <Handler>() => {
  let rules: ReadonlyArray<Rule<Handler>> = []
  return {
    current: () => rules,
    add: (rule: Omit<Rule<Handler>, "left">, limit?: Limit): Effect.Effect<Handle, never, Scope.Scope> =>
      Effect.acquireRelease(
        Effect.sync(() => {
          const added = { ...rule, left: limit?.times ?? Number.POSITIVE_INFINITY }
          rules = [added, ...rules]
          return {
            remove: Effect.sync(() => {
              added.left = 0
              rules = rules.filter((other) => other !== added)
            })
          }
        }),
        (handle) => handle.remove
      )
  }
}

/** Uses up one turn of the first rule that applies, and gives it with the rules after it. */
const take = <Handler>(rules: ReadonlyArray<Rule<Handler>>, method = "*") => {
  const index = rules.findIndex(
    ({ left, methods = ["*"] }) => left > 0 && (methods.includes(method) || methods.includes("*"))
  )
  const rule = rules[index]
  if (rule === undefined) return undefined
  rule.left--
  return { handler: rule.handler, rest: rules.slice(index + 1) }
}

/** Gives a handler its installer's services, and makes its own failure loud: a log line and an internal error. */
const adopt = <I, A, E, R>(handler: (input: I) => Effect.Effect<A, E, R>) =>
  Effect.map(
    Effect.context<R>(),
    (context) =>
      (input: I): Effect.Effect<A, Fault> =>
        Effect.suspend(() => handler(input)).pipe(
          Effect.catchAllCause((cause) => {
            const failure = Option.getOrUndefined(Cause.failureOption(cause))
            if (failure instanceof Fault) return Effect.fail(failure)
            const error = { code: -32603, message: `A FaultProxy handler failed: ${Cause.squash(cause)}` }
            return Effect.logError("A FaultProxy handler failed", cause).pipe(
              Effect.zipRight(Effect.fail(new Fault({ action: { _tag: "Error", error } })))
            )
          }),
          Effect.provide(context)
        )
  )

const json = (value: unknown): Reply => ({
  _tag: "Http",
  status: 200,
  headers: { "content-type": "application/json" },
  body: JSON.stringify(value, (_, item) => (typeof item === "bigint" ? `0x${item.toString(16)}` : item))
})

const isCall = (input: unknown): input is Message["calls"][number] =>
  Predicate.isRecord(input) && typeof input.method === "string"

export const makePipeline = (): Pipeline => {
  const interceptors = makeRules<(call: Call) => Effect.Effect<unknown, Fault>>()
  const tamperers = makeRules<(message: Message) => Message["forward"]>()
  const pushers = makeRules<(notification: unknown) => ReadonlyArray<unknown>>()
  const counts = new Map<string, number>()

  const count = (method: string) => {
    const name = counts.has(method) || (counts.size < maxCountedMethods && method.length <= 256) ? method : "(other)"
    counts.set(name, (counts.get(name) ?? 0) + 1)
  }

  const respond = ({ id, method, params }: Message["calls"][number], origin: Origin, upstream: Upstream) => {
    const through = (rules: ReturnType<typeof interceptors.current>, params: unknown): Effect.Effect<unknown, Fault> =>
      Effect.suspend(() => {
        const next = take(rules, method)
        if (next === undefined) return upstream(method, params)
        const forward = ((changed = params) => through(next.rest, changed)) as Call["forward"]
        return next.handler({ ...origin, method, params: (params ?? []) as Call["params"], forward })
      })
    return Effect.matchEffect(through(interceptors.current(), params), {
      onSuccess: (result) => Effect.succeed<Response>({ jsonrpc: "2.0", id, result: result ?? null }),
      onFailure: (fault) =>
        fault.action._tag === "Error"
          ? Effect.succeed<Response>({ jsonrpc: "2.0", id, error: fault.action.error })
          : Effect.fail(fault)
    })
  }

  const handle: Pipeline["handle"] = (text, origin, upstream) => {
    const parsed = parseJson(text)
    const batch = Array.isArray(parsed)
    const calls: Array<unknown> = batch ? parsed : [parsed]
    if (calls.length === 0 || !calls.every(isCall)) {
      return Effect.succeed(json({ jsonrpc: "2.0", id: null, error: { code: -32600, message: "Invalid request" } }))
    }
    for (const call of calls) count(call.method)

    // Every item reaches the node even if one of them breaks the connection.
    const answerAll = Effect.forEach(calls, (call) => Effect.either(respond(call, origin, upstream)), {
      concurrency: "unbounded"
    }).pipe(
      Effect.flatMap((outcomes) => Exit.fromEither(Either.all(outcomes))),
      Effect.map((responses) => responses.filter(({ id }) => id !== undefined))
    )
    const through = (rules: ReturnType<typeof tamperers.current>): Message["forward"] =>
      Effect.suspend(() => {
        const next = take(rules)
        return next === undefined ? answerAll : next.handler({ ...origin, batch, calls, forward: through(next.rest) })
      })
    return Effect.match(through(tamperers.current()), {
      onSuccess: (responses) => (batch ? json(responses) : responses[0] && json(responses[0])),
      onFailure: ({ action }) =>
        action._tag === "Error"
          ? json({ jsonrpc: "2.0", id: batch ? null : calls[0]?.id, error: action.error })
          : action
    })
  }

  const push = (rules: ReturnType<typeof pushers.current>, notification: unknown): ReadonlyArray<unknown> => {
    const next = take(rules)
    return next === undefined ? [notification] : next.handler(notification).flatMap((each) => push(next.rest, each))
  }

  return {
    handle,
    push: (notification) => push(pushers.current(), notification),
    controls: {
      intercept: (methods, handler, limit) =>
        Effect.flatMap(adopt(handler), (handler) => interceptors.add({ handler, methods: [methods].flat() }, limit)),
      tamper: (handler, limit) => Effect.flatMap(adopt(handler), (handler) => tamperers.add({ handler }, limit)),
      tamperPushes: (handler, limit) => pushers.add({ handler }, limit),
      count: (method) =>
        Effect.sync(() =>
          method === undefined ? [...counts.values()].reduce((sum, n) => sum + n, 0) : (counts.get(method) ?? 0)
        ),
      counts: Effect.sync(() => Object.fromEntries(counts)),
      resetCounts: Effect.sync(() => counts.clear())
    }
  }
}
