import type { Account } from "@effect-web3/account"
import type { Hex } from "@effect-web3/primitives"
import type { Provider } from "@effect-web3/provider"
import { call, type SendError, safeSend, send, submit } from "@effect-web3/send"
import { Effect } from "effect"
import { expectTypeOf, it } from "vitest"

it("keeps the types of plain requests inside Effect.all", () => {
  const request = { to: "0x00000000000000000000000000000000000a11ce" } as const
  const sends = Effect.all([send(request), safeSend(1, request), submit(request)])
  expectTypeOf<Effect.Effect.Context<typeof sends>>().toEqualTypeOf<Provider.Provider | Account.Account>()
  expectTypeOf<Effect.Effect.Error<typeof sends>>().toEqualTypeOf<SendError>()

  const calls = Effect.all([call(request), call(request)])
  expectTypeOf<Effect.Effect.Context<typeof calls>>().toEqualTypeOf<Provider.Provider>()
  expectTypeOf<Effect.Effect.Success<typeof calls>>().toEqualTypeOf<[Hex, Hex]>()
})
