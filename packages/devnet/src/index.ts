export * as Devnet from "./Devnet.js"
export * from "./DevnetError.js"
export * as FaultProxy from "./FaultProxy.js"
