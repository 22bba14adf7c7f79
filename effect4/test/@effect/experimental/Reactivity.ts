export * from "effect/reactivity/Reactivity"
