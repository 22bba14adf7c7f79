export * from "./Errors.js"
export * as JsonRpc from "./JsonRpc.js"
