import { ConfigProvider } from "effect/ConfigProvider"
import * as Effect from "effect/Effect"
import { dual } from "effect/Function"
import type { Flat } from "../ConfigProvider.js"

export const configProviderWith = <A, E, R>(
  f: (provider: { readonly flattened: Flat }) => Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> => Effect.flatMap(ConfigProvider, (flattened) => f({ flattened }))

export const withConfigProvider: {
  (provider: ConfigProvider): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>
  <A, E, R>(self: Effect.Effect<A, E, R>, provider: ConfigProvider): Effect.Effect<A, E, R>
} = dual(2, <A, E, R>(self: Effect.Effect<A, E, R>, provider: ConfigProvider) =>
  Effect.provideService(self, ConfigProvider, provider)
)
