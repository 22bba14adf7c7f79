import { expect, it } from "@effect/vitest"
import { Eth, type NodeErrorKind, Provider } from "@effect-web3/provider"
import { Effect } from "effect"
import { privateKeyToAccount } from "viem/accounts"
import { hardhat } from "~test/hardhat"

const gwei = 10n ** 9n

it.scopedLive.each<[what: string, kind: NodeErrorKind, automine: boolean, fields: object]>([
  ["the same bytes", "AlreadyKnown", false, { nonce: 0 }],
  ["a cheap replacement", "ReplacementUnderpriced", false, { nonce: 0, value: 1n }],
  ["a used nonce", "NonceTooLow", true, { nonce: 0 }],
  ["an early nonce", "NonceTooHigh", true, { nonce: 5 }],
  ["a fee below the base fee", "FeeTooLow", true, { maxFeePerGas: 1n, maxPriorityFeePerGas: 1n }],
  ["too much value", "InsufficientFunds", true, { value: 10n ** 30n }],
  ["too little gas", "IntrinsicGasTooLow", true, { gas: 20_000n }],
  ["too much gas", "GasLimitExceeded", true, { gas: 900_000_000n }],
  ["another chain", "InvalidTransaction", true, { chainId: 1 }],
  ["too much init code", "InvalidTransaction", true, { to: null, data: `0x${"00".repeat(50_000)}`, gas: 2_000_000n }],
  ["a mined transaction that ran out of gas", "Unknown", true, { to: null, data: "0x5b5f56", gas: 100_000n }]
])("Hardhat's answer to %s", ([, kind, automine, fields]) =>
  Effect.gen(function* () {
    const { accounts, url } = yield* hardhat({ automine })
    const first = {
      chainId: 31337,
      to: accounts[1].address,
      gas: 21_000n,
      maxFeePerGas: 5n * gwei,
      maxPriorityFeePerGas: gwei
    }
    const broadcast = (fields: object) =>
      Effect.promise(() => privateKeyToAccount(accounts[0].privateKey).signTransaction({ ...first, ...fields })).pipe(
        Effect.flatMap(Eth.sendRawTransaction),
        Effect.provide(Provider.layer(url))
      )
    yield* broadcast({ nonce: 0 })
    const error = yield* Effect.flip(broadcast({ nonce: 1, ...fields }))
    expect(error, error.message).toMatchObject({ kind })
  })
)
