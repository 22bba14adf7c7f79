import { Blocks, Eth, runWeb3 } from "@effect-web3/provider"
import { Effect, Either, Stream } from "effect"

const program = Effect.andThen(Eth.chainId, Stream.runCount(Stream.take(Blocks.stream({ fromBlock: 0n }), 2)))
const blocks = Either.getOrThrow(await runWeb3(program, { url: process.argv.slice(2), batch: true }))
console.log(JSON.stringify({ blocks, timers: process.getActiveResourcesInfo().filter((kind) => kind === "Timeout") }))
