import { Effect } from "effect"

/** A module that is slow to load, loaded on first use and at hand after that. */
const lazy = <A>(load: () => Promise<A>): Effect.Effect<A> => {
  let loaded: A | undefined
  return Effect.suspend(() =>
    loaded === undefined ? Effect.promise(async () => (loaded = await load())) : Effect.succeed(loaded)
  )
}

export const viem: Effect.Effect<typeof import("./viemUtils.js")> = lazy(() => import("./viemUtils.js"))

export type Curve = typeof import("@noble/curves/secp256k1.js").secp256k1

export const curve: Effect.Effect<Curve> = lazy(() =>
  import("@noble/curves/secp256k1.js").then((module) => module.secp256k1)
)
