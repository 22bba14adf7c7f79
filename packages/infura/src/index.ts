export * as Infura from "./Infura.js"
export * from "./InfuraError.js"
export * as Relay from "./Relay.js"
