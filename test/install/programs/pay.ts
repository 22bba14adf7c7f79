// Pays a token to someone once, and sees the transfer in a stream of events.
import { Config, Effect, Option, Stream } from "effect"
import { Account, Address, Contract, Erc20, Journal, once, Provider } from "effect-web3"

const program = Effect.gen(function* () {
  const [address, to] = yield* Config.all([Address.config("TOKEN"), Address.config("TO")])
  const token = Contract.make(Erc20.abi, address)
  const [event, receipt] = yield* Effect.all(
    [Stream.runHead(token.events.Transfer({ to }, { fromBlock: 0n })), once(token.write.transfer(to, 5n), `pay:${to}`)],
    { concurrency: 2 }
  )
  console.log(`Paid in ${receipt.transactionHash}, seen in ${Option.getOrThrow(event).log.transactionHash}`)
})

const provider = Provider.layer({ url: process.env.ETH_RPC_URL!, pollInterval: "20 millis" })
Effect.runPromise(Effect.provide(program, [provider, Account.layerConfig, Journal.layerFile("sends.log")]))
