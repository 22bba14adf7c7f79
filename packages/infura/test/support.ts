import { type KeyObject, verify } from "node:crypto"
import { once } from "node:events"
import * as Http from "node:http"
import type { AddressInfo } from "node:net"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Effect } from "effect"
import { WebSocket, WebSocketServer } from "ws"

export const projectId = "0123456789abcdef0123456789abcdef"

/** A project's security settings. */
export interface Project {
  readonly secret?: string
  /** Public keys by id. With any, a JWT is required. */
  readonly keys?: Record<string, KeyObject>
  readonly userAgents?: ReadonlyArray<string>
  readonly origins?: ReadonlyArray<string>
  readonly now?: () => number
}

export const partsOf = (token: string) => {
  const [header, claims] = token.split(".", 2).map((part) => JSON.parse(Buffer.from(part, "base64url").toString()))
  return { header, claims }
}

// Verified with node:crypto, so that jose is not its own judge.
const claimsOf = (token: string, { keys = {}, now = Date.now }: Project) => {
  if (token.split(".").length !== 3) return undefined
  const { header, claims } = partsOf(token)
  const key = keys[header.kid]
  const cut = token.lastIndexOf(".")
  const signature = Buffer.from(token.slice(cut + 1), "base64url")
  const isValid =
    key !== undefined &&
    header.alg === (key.asymmetricKeyType === "rsa" ? "RS256" : "ES256") &&
    verify("sha256", Buffer.from(token.slice(0, cut)), { key, dsaEncoding: "ieee-p1363" }, signature)
  return isValid && claims.aud === "infura.io" && claims.exp * 1000 > now() ? claims : undefined
}

/** The status and text with which a request is turned away. They quote the credentials, as a careless server might. */
const judge = ({ headers, url }: Http.IncomingMessage, project: Project, body = "") => {
  const refuse = (status: number, text: string) => ({ status, text: `${text} (${url} ${headers.authorization})\n` })
  if (url !== `${headers.upgrade ? "/ws" : ""}/v3/${projectId}`) return refuse(401, "invalid project id")
  const claims = project.keys ? claimsOf(headers.authorization?.replace("Bearer ", "") ?? "", project) : {}
  if (claims === undefined) return refuse(403, "invalid JWT")
  if (project.secret && headers.authorization !== `Basic ${Buffer.from(`:${project.secret}`).toString("base64")}`) {
    return refuse(403, "private key only is enabled in Project ID settings")
  }
  const passes = (list: ReadonlyArray<string> | undefined, test: (entry: string) => unknown) => list?.some(test) ?? true
  const calls = body === "" ? [] : [JSON.parse(body)].flat()
  const isAllowed =
    passes(claims.user_agents ?? project.userAgents, (entry) => headers["user-agent"]?.includes(entry)) &&
    passes(claims.origins ?? project.origins, (entry) => headers.origin === entry) &&
    calls.every(({ method }) => passes(claims.methods, (entry) => entry === method)) &&
    calls.every(({ method, params }) => method !== "eth_getBalance" || passes(claims.addresses, (a) => a === params[0]))
  return isAllowed ? undefined : refuse(403, "rejected due to project ID settings")
}

const listen = async (project: Project, upstream: FaultProxy.FaultProxy) => {
  const authorizations: Array<string | undefined> = []
  const sockets = new WebSocketServer({ noServer: true })
  const server = Http.createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString()
    authorizations.push(request.headers.authorization)
    const refusal = judge(request, project, body)
    if (refusal) return response.writeHead(refusal.status).end(refusal.text)
    Http.request(upstream.url, { method: "POST", headers: { "content-type": "application/json" } }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode!))
    )
      .on("error", () => response.destroy())
      .end(body)
  })
  server.on("upgrade", (request, socket, head) => {
    authorizations.push(request.headers.authorization)
    const refusal = judge(request, project)
    if (refusal) return socket.end(`HTTP/1.1 ${refusal.status} No\r\nconnection: close\r\n\r\n${refusal.text}`)
    const node = new WebSocket(upstream.wsUrl).on("error", () => socket.destroy())
    node.on("open", () =>
      sockets.handleUpgrade(request, socket, head, (client) => {
        client.on("message", (data) => node.send(String(data))).on("close", () => node.terminate())
        node.on("message", (data) => client.send(String(data))).on("close", () => client.terminate())
      })
    )
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  return { server, sockets, authorizations, baseUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}` }
}

/** Infura's documented rules of access on loopback, then a fault proxy for its limits, then anvil. */
export const standIn = (project: Project = {}) =>
  Effect.gen(function* () {
    const proxy = yield* FaultProxy.make((yield* Devnet.Devnet).url)
    const { authorizations, baseUrl, sockets } = yield* Effect.acquireRelease(
      Effect.promise(() => listen(project, proxy)),
      ({ server, sockets }) =>
        Effect.sync(() => {
          for (const client of sockets.clients) client.terminate()
          server.close().closeAllConnections()
        })
    )
    const options = { network: "mainnet", projectId, baseUrl, pollInterval: "10 millis" } as const
    return { proxy, sockets, authorizations, options }
  })
