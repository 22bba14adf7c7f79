export * as Ens from "./Ens.js"
export * from "./Errors.js"
