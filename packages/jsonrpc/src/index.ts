export * as Direct from "./Direct.js"
export * from "./Errors.js"
export * as JsonRpc from "./JsonRpc.js"
