export * as Direct from "./Direct.js"
export * from "./Errors.js"
export { allowCommonJs } from "./internal/commonJs.js"
export * as JsonRpc from "./JsonRpc.js"
