import type { ClientRequest } from "node:http"
import { Effect } from "effect"

/** Takes a request's body. Once `write` is done, a source may fill the same buffer again. */
export interface Upload {
  readonly write: (chunk: Uint8Array) => Effect.Effect<void>
  readonly end: Effect.Effect<void>
}

const streamed = (request: ClientRequest): Upload => ({
  write: (chunk) =>
    Effect.async((resume) => {
      // A failure reaches the caller through the response.
      request.write(chunk, (error) => error || resume(Effect.void))
    }),
  end: Effect.sync(() => void request.end())
})

const whole = (request: ClientRequest): Upload => {
  const chunks: Array<Buffer> = []
  return {
    write: (chunk) => Effect.sync(() => void chunks.push(Buffer.from(chunk))),
    end: Effect.sync(() => void request.end(Buffer.concat(chunks.splice(0))))
  }
}

/** Bun's `node:http` reports a write as done at once, and loses the last ones of a body that comes in pieces. */
export const uploadTo = (request: ClientRequest): Upload =>
  process.versions.bun === undefined ? streamed(request) : whole(request)
