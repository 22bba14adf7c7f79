// Peak memory of a process that uploads a Stream to Kubo and reads it back: npx tsx packages/ipfs/bench/memory.ts
import { execFileSync } from "node:child_process"
import { createHash, randomBytes } from "node:crypto"
import { fileURLToPath } from "node:url"
import { Ipfs } from "@effect-web3/ipfs"
import { Effect, Stream } from "effect"
import { startKubo } from "../test/kubo.js"

const chunkSize = 50_000

const roundTrip = (megabytes: number) =>
  Effect.gen(function* () {
    const peak = () => Math.round(process.resourceUsage().maxRSS / 1024)
    const [sent, received] = [createHash("sha256"), createHash("sha256")]
    const chunk = Effect.sync(() => randomBytes(chunkSize)).pipe(Effect.tap((bytes) => sent.update(bytes)))
    const source = Stream.take(Stream.repeatEffect(chunk), (megabytes * 1e6) / chunkSize)
    const atStart = peak()
    const { cid } = yield* Ipfs.add(source, { onProgress: () => Effect.void })
    const afterUpload = peak()
    // Slower than the node, so that only backpressure keeps the bytes from piling up.
    yield* Stream.runForEach(Ipfs.cat(cid), (bytes) =>
      Effect.as(Effect.sleep(1), received.update(bytes)).pipe(Effect.asVoid)
    )
    if (sent.digest("hex") !== received.digest("hex")) return yield* Effect.dieMessage("The content came back changed")
    return { megabytes, atStart, afterUpload, afterDownload: peak() }
  })

const [api, size] = process.argv.slice(2)
if (api !== undefined) {
  console.log(JSON.stringify(await Effect.runPromise(Effect.provide(roundTrip(Number(size)), Ipfs.layer(api)))))
} else {
  const measure = (megabytes: number) =>
    Effect.map(startKubo(), ({ api }) =>
      JSON.parse(
        String(
          execFileSync(process.execPath, ["--import", "tsx", fileURLToPath(import.meta.url), api, String(megabytes)])
        )
      )
    ).pipe(Effect.scoped)
  console.log("Peak resident memory, MiB")
  console.table(await Effect.runPromise(Effect.forEach([100, 1000], measure)))
}
