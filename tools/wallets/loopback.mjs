// A preload for Alto, which listens on every interface. This keeps it to a free loopback port, and ends it with its parent.
import { Server } from "node:net"

const { listen } = Server.prototype
Server.prototype.listen = function () {
  return listen.call(this, { host: "127.0.0.1", port: 0 }, () => process.send(this.address().port))
}
process.on("disconnect", () => process.exit())
