import { Effect, Predicate, Stream } from "effect"
import { IpfsError } from "../IpfsError.js"

/** Text (sent as UTF-8), bytes, or a Stream of bytes. */
export type Content<E = never, R = never> = string | Uint8Array | Stream.Stream<Uint8Array, E, R>

/** One part of an upload. */
export interface Part<E = never, R = never> {
  /** Segments joined by `/`. The parts below a directory must follow it without a gap. */
  readonly path: string
  /** Default: `"file"`. A symlink's content is its target. */
  readonly type?: "file" | "directory" | "symlink" | undefined
  /** Only a directory has none. */
  readonly content?: Content<E, R> | undefined
}

const mediaTypes = {
  file: "application/octet-stream",
  directory: "application/x-directory",
  symlink: "application/symlink"
}

const sliceSize = 1 << 20

/** In slices, so that a long upload of one buffer shows signs of life. */
const slices = (bytes: Uint8Array): Array<Uint8Array> =>
  Array.from({ length: Math.ceil(bytes.length / sliceSize) }, (_, i) =>
    bytes.subarray(i * sliceSize, (i + 1) * sliceSize)
  )

const toStream = <E = never, R = never>(content: Content<E, R>): Stream.Stream<Uint8Array, E, R> => {
  if (typeof content === "string") return toStream<E, R>(Buffer.from(content))
  return content instanceof Uint8Array ? Stream.fromIterable(slices(content)) : content
}

const isContent = (content: unknown): boolean =>
  typeof content === "string" || content instanceof Uint8Array || Predicate.hasProperty(content, Stream.StreamTypeId)

/** Kubo reads a file name as a URL-escaped path, which is what lets any name through. */
export const multipart = <E, R>(
  command: string,
  parts: Stream.Stream<Part<E, R>, E, R>
): Effect.Effect<{
  readonly headers: Record<string, string>
  readonly body: Stream.Stream<Uint8Array, E | IpfsError, R>
}> =>
  Effect.sync(() => {
    const boundary = crypto.randomUUID()
    const encode = ({ content, path, type = "file" }: Part<E, R>): Stream.Stream<Uint8Array, E | IpfsError, R> => {
      if (type !== "directory" && !isContent(content)) {
        const detail = "content must be text, a Uint8Array or a Stream of bytes"
        return Stream.fail(new IpfsError({ reason: "InvalidInput", command, detail }))
      }
      return toStream(
        `--${boundary}\r\nContent-Disposition: form-data; name="file"; filename="${encodeURIComponent(path)}"\r\n` +
          `Content-Type: ${mediaTypes[type]}\r\n\r\n`
      ).pipe(Stream.concat(toStream<E, R>(content ?? "")), Stream.concat(toStream("\r\n")))
    }
    return {
      headers: { "content-type": `multipart/form-data; boundary=${boundary}` },
      body: Stream.concat(Stream.flatMap(parts, encode), toStream<E, R>(`--${boundary}--\r\n`))
    }
  })
