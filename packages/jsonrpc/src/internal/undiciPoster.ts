import { createRequire } from "node:module"
import type { Dispatcher } from "undici"
import { Body } from "./body.js"
import type { Link } from "./link.js"
import { jsonHeaders, mostConnections, type Poster, type PostHandler } from "./post.js"

class Exchange implements Dispatcher.DispatchHandler {
  private controller: Dispatcher.DispatchController | undefined
  private isAborted = false
  private body: Body | undefined

  constructor(
    private readonly link: Link,
    private readonly handler: PostHandler
  ) {}

  readonly abort = (): void => {
    this.isAborted = true
    this.controller?.abort(new Error("aborted"))
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.controller = controller
    if (this.isAborted) this.abort()
    else this.handler.onStart()
  }

  onResponseStart(_: unknown, status: number, headers: Record<string, unknown>): void {
    this.body = new Body(this.link, this.handler, status, headers)
  }

  onResponseData(_: unknown, chunk: Buffer): void {
    if (this.body!.add(chunk)) return
    this.abort()
    this.handler.onFailure(this.link.tooLarge)
  }

  onResponseEnd(): void {
    this.body!.end()
  }

  onResponseError(_: unknown, error: Error): void {
    if (!this.isAborted) this.handler.onFailure(this.link.broken(error))
  }
}

/** Not by `import`, which would put a megabyte into a bundle. By its path, since Bun has a stub under the bare name. */
const installed = (): typeof import("undici") | undefined => {
  try {
    // A CommonJS bundle has no `import.meta.url`.
    const load = createRequire(import.meta.url ?? __filename)
    // Beside a bundle there may be another program's undici, with other handlers.
    return load("undici/package.json").version.startsWith("7.") ? load("undici/index.js") : undefined
  } catch {
    return undefined
  }
}

/** The Poster that costs the least CPU. There is none where undici is not installed, as in a bundle. */
export const undiciPoster = (link: Link): Poster | undefined => {
  const undici = installed()
  if (!undici) return undefined
  const { origin, pathname, search } = new URL(link.target.location)
  const path = pathname + search
  const { proxy } = link.target
  const connections = mostConnections
  const pool = proxy
    ? new undici.ProxyAgent({ uri: proxy.origin, headers: proxy.headers, proxyTunnel: false, connections })
    : new undici.Pool(origin, { connections })
  return {
    post: (body, given, handler) => {
      const exchange = new Exchange(link, handler)
      const headers = { ...jsonHeaders, ...given }
      // Each call has its own timer.
      pool.dispatch({ method: "POST", origin, path, headers, body, headersTimeout: 0, bodyTimeout: 0 }, exchange)
      return exchange.abort
    },
    close: () => pool.destroy()
  }
}
