// Peak memory of following many logs into a slow consumer: node --import tsx packages/provider/test/measure/memory.ts
import { execFile } from "node:child_process"
import { once } from "node:events"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { promisify } from "node:util"
import { Logs, runWeb3 } from "@effect-web3/provider"
import { Effect, Either, Stream } from "effect"
import { emitter, hex, word } from "../support/modelChain.js"

const logsPerBlock = 20
const firstBusy = 200_001
const head = 1_000_000

const consume = async (url: string, count: number, empty: number) => {
  let [seen, live] = [0, 0]
  const stream = Logs.stream({
    fromBlock: BigInt(firstBusy - empty),
    toBlock: BigInt(firstBusy - 1 + count / logsPerBlock),
    onProgress: () => Effect.void
  })
  const slowly = Stream.runForEachChunk(stream, (events) =>
    Effect.map(Effect.sleep(events.length / 50), () => {
      seen += events.length
      gc!()
      live = Math.max(live, process.memoryUsage().heapUsed)
    })
  )
  Either.getOrThrowWith(await runWeb3(slowly, url), (error) => error)
  const megabytes = (bytes: number) => Math.round(bytes / 2 ** 20)
  console.log(
    `${seen} logs after ${empty} empty blocks: peak RSS ${megabytes(process.resourceUsage().maxRSS * 1024)} MB, peak live heap ${megabytes(live)} MB`
  )
}

const logsOf = (block: number) =>
  Array.from({ length: block < firstBusy ? 0 : logsPerBlock }, (_, index) => ({
    address: emitter,
    topics: [word(1), word(block), word(index)],
    data: word(block * index),
    blockNumber: hex(block),
    blockHash: word(block),
    transactionHash: word(block * logsPerBlock + index),
    transactionIndex: hex(index),
    logIndex: hex(index)
  }))

/** A made-up chain that answers far faster than the consumer reads. */
const answer = (method: string, [first]: any): unknown => {
  if (method === "eth_getLogs") {
    const length = first.toBlock - first.fromBlock + 1
    return Array.from({ length }, (_, at) => logsOf(Number(first.fromBlock) + at)).flat()
  }
  if (method === "eth_getBlockReceipts") return []
  const number = first === "latest" ? head : Number(first)
  return { number: hex(number), hash: word(number), parentHash: word(number - 1), timestamp: "0x0" }
}

const measure = async () => {
  const server = createServer(async (request, response) => {
    const { id, method, params } = JSON.parse((await request.toArray()).join(""))
    response.end(JSON.stringify({ jsonrpc: "2.0", id, result: answer(method, params) }))
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  for (const counts of [
    ["100000", "0"],
    ["1000000", "0"],
    ["100000", "200000"]
  ]) {
    const args = ["--expose-gc", "--max-old-space-size=256", ...process.execArgv, process.argv[1]!, url, ...counts]
    process.stdout.write((await promisify(execFile)(process.execPath, args)).stdout)
  }
  server.close()
}

const [url, count, empty] = process.argv.slice(2)
await (url ? consume(url, Number(count), Number(empty)) : measure())
