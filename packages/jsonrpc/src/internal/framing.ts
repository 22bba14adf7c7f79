const [quote, backslash, openBrace, closeBrace, openBracket, closeBracket] = Buffer.from('"\\{}[]')

/**
 * Cuts a byte stream into JSON objects and arrays, since not every IPC server ends them with a newline.
 * The function returned takes the next bytes, and gives false once a message is over the limit.
 */
export const splitJson = (maxBytes: number, onMessage: (text: string) => void): ((chunk: Buffer) => boolean) => {
  let parts: Array<Buffer> = []
  let size = 0
  let depth = 0
  let inString = false
  let isEscaped = false

  return (chunk) => {
    let start = 0
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at]
      if (inString) {
        if (isEscaped) isEscaped = false
        else if (byte === backslash) isEscaped = true
        else if (byte === quote) inString = false
      } else if (byte === openBrace || byte === openBracket) {
        if (depth++ === 0) start = at
      } else if (depth > 0 && byte === quote) {
        inString = true
      } else if (depth > 0 && (byte === closeBrace || byte === closeBracket) && --depth === 0) {
        if (size + at + 1 - start > maxBytes) return false
        const message = Buffer.concat([...parts, chunk.subarray(start, at + 1)])
        parts = []
        size = 0
        onMessage(message.toString())
      }
    }
    if (depth === 0) return true
    parts.push(chunk.subarray(start))
    size += chunk.length - start
    return size <= maxBytes
  }
}
