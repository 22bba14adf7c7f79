export { type Dequeue, offer, offerUnsafe as unsafeOffer, sliding, unbounded } from "effect/Queue"
