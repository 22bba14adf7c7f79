import * as zlib from "node:zlib"
import { type Link, retryAfterOf } from "./link.js"
import type { PostHandler } from "./post.js"

const decompressors = new Map([
  ["gzip", zlib.unzip],
  ["deflate", zlib.unzip],
  ["br", zlib.brotliDecompress]
])

/** Gathers the bytes of one HTTP answer, and gives its text to the handler. */
export class Body {
  private readonly chunks: Array<Buffer> = []
  private size = 0

  constructor(
    private readonly link: Link,
    private readonly handler: PostHandler,
    private readonly status: number,
    private readonly headers: Readonly<Record<string, unknown>>
  ) {}

  /** Gives false once it is over the limit. */
  add(chunk: Buffer): boolean {
    this.size += chunk.length
    if (this.size > this.handler.maxBytes) return false
    this.chunks.push(chunk)
    return true
  }

  end(): void {
    const bytes = this.chunks.length === 1 ? this.chunks[0]! : Buffer.concat(this.chunks)
    const decompress = decompressors.get(String(this.headers["content-encoding"]).toLowerCase())
    // Out of the HTTP parser, which frees the connection for the caller's next request only once this returns.
    if (!decompress || bytes.length === 0) return void queueMicrotask(() => this.deliver(bytes))
    decompress(bytes, { maxOutputLength: this.handler.maxBytes }, (error, plain) => {
      if (!error) return this.deliver(plain)
      this.handler.onFailure(error instanceof RangeError ? this.link.tooLarge : this.link.broken(error))
    })
  }

  private deliver(bytes: Buffer): void {
    this.handler.onAnswer({ status: this.status, retryAfter: retryAfterOf(this.headers), text: bytes.toString() })
  }
}
