import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Effect, type Either, Option, type Scope } from "effect"
import type { Address } from "effect-web3"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import type { Client, Settings } from "./clients.js"

/** A fresh anvil behind a proxy, and one library. */
export interface Stage {
  readonly devnet: Devnet.Devnet
  readonly proxy: FaultProxy.FaultProxy
  readonly connect: (...urls: ReadonlyArray<string>) => Effect.Effect<Client, never, Scope.Scope>
  readonly balance: (address: Address) => Effect.Effect<bigint>
}

export interface Verdict {
  readonly isRight: boolean
  readonly text: string
}

export interface Scenario {
  readonly name: string
  readonly play: (stage: Stage) => Effect.Effect<Verdict, unknown, Scope.Scope>
}

/** How long a library has to come right once the fault is over. */
const patience = "12 seconds"

export const makeStage = (open: (settings: Settings) => Client): Effect.Effect<Stage, unknown, Scope.Scope> =>
  Effect.gen(function* () {
    const devnet = yield* Devnet.make()
    const proxy = yield* FaultProxy.make(devnet.url)
    const folder = yield* Effect.acquireRelease(
      Effect.sync(() => mkdtempSync(join(tmpdir(), "faults-"))),
      (folder) => Effect.sync(() => rmSync(folder, { recursive: true }))
    )
    const settings = { privateKey: devnet.accounts[0].privateKey, journal: join(folder, "journal") }
    return {
      devnet,
      proxy,
      connect: (...urls) =>
        Effect.acquireRelease(
          Effect.sync(() => open({ ...settings, urls: urls.length > 0 ? urls : [proxy.url] })),
          (client) => Effect.promise(client.close)
        ),
      balance: (address) =>
        Effect.orDie(Effect.map(devnet.request<string>("eth_getBalance", [address, "latest"]), BigInt))
    }
  })

/** What a promise came to. `None` when it is still waiting after all patience. */
export const settled = <A>(promise: Promise<A>): Effect.Effect<Option.Option<Either.Either<A, unknown>>> => {
  promise.catch(() => undefined)
  return Effect.timeoutOption(
    Effect.either(Effect.tryPromise({ try: () => promise, catch: (error) => error })),
    patience
  )
}

/** Whether it became true in time. */
export const becomes = <E>(test: Effect.Effect<boolean, E>): Effect.Effect<boolean, E> =>
  Effect.repeat(Effect.delay(test, "20 millis"), { until: (isTrue) => isTrue }).pipe(
    Effect.timeoutOption(patience),
    Effect.map(Option.isSome)
  )
