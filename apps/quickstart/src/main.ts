import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { Cause, Config, Console, Effect, Layer } from "effect"
import { Account, Contract, Eth, Provider, safeSend, Units, withParam } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { Gold } from "./contracts/index.js"

const alice = "0x00000000000000000000000000000000000a11ce"
const gold = (amount: bigint): string => `${Units.format(amount, 18)} GOLD`

const program = (confirmations: number) =>
  Effect.gen(function* () {
    yield* Console.log(`Chain ${yield* Eth.chainId}, account ${yield* Account.address}`)

    const token = yield* Contract.deploy(Gold, [Units.ether("1000")])
    yield* Console.log(`Deployed Gold at ${token.address} in block ${token.receipt.blockNumber}`)

    const receipt = yield* safeSend(confirmations, token.request.transfer(alice, Units.ether("250"))).pipe(
      withParam({ bumpAfter: "30 seconds", timeout: "10 minutes" })
    )
    for (const { args } of token.logs.Transfer(receipt)) {
      yield* Console.log(`Transferred ${gold(args.value)} to ${args.to}, with ${confirmations} confirmations`)
    }
    yield* Console.log(`Alice has ${gold(yield* token.read.balanceOf(alice))}`)

    yield* token.write
      .transfer(alice, Units.ether("5000"))
      .pipe(
        Contract.catchRevert("ERC20InsufficientBalance", ({ name, args }) =>
          Console.log(`Caught ${name}: needed ${gold(args.needed)}, had ${gold(args.balance)}`)
        )
      )
  })

const onOwnChain = Effect.flatMap(Devnet.make({ blockTime: "200 millis" }), ({ url, accounts }) =>
  Effect.provide(program(2), [
    Provider.layer({ url, pollInterval: "100 millis" }),
    Account.layerPrivateKey(accounts[0].privateKey)
  ])
)

// A local node mines only when it is sent something, so confirmations would never come.
const onYourNode = Effect.flatMap(Eth.chainId, (id) => program(id === 31337 || id === 1337 ? 0 : 2)).pipe(
  Effect.provide(Layer.merge(Provider.layerConfig, Account.layerConfig))
)

const main = Effect.gen(function* () {
  const url = yield* Config.withDefault(Config.string("ETH_RPC_URL"), "")
  yield* url === "" ? onOwnChain : onYourNode
})

main.pipe(
  Effect.scoped,
  Effect.tapError((error) => Console.error(String(error))),
  Effect.tapErrorCause((cause) => (Cause.isDie(cause) ? Console.error(Cause.pretty(cause)) : Effect.void)),
  NodeRuntime.runMain({ disableErrorReporting: true })
)
