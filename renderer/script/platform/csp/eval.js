// The ways to make code from text, under a Content-Security-Policy and under Trusted Types.
// The engine has no hook for them, so they are replaced once a page has a use for that.

import { engine, evaluate, global, host } from "../bindings.js";
import { compliantString } from "../trusted-types/compliance.js";
import { isTrusted } from "../trusted-types/values.js";

let guarded = false;

/** Is set from the start of a direct call until that has looked up the name eval. */
let calling = false;

/** Says that the lookup has found the engine's own eval, and no variable of that name. */
let found = false;

/** Throws unless the policies let the code be compiled. */
function checkCode(code, trusted, sink) {
  if (!trusted && !staysAsItIs(code, sink)) {
    throw new EvalError("the page's Content-Security-Policy requires a TrustedScript");
  }
  if (!host.allowsEval(code)) {
    throw new EvalError("the page's Content-Security-Policy forbids making code from text");
  }
}

/** The default policy may allow code, and may not rewrite it. */
function staysAsItIs(code, sink) {
  try {
    return compliantString("TrustedScript", code, sink) === code;
  } catch {
    return false;
  }
}

/** Returns what to give to the engine's eval. */
function checkArgument(argument) {
  const trusted = isTrusted(argument, "TrustedScript");
  if (!trusted && typeof argument !== "string") return argument;
  const code = String(argument);
  checkCode(code, trusted, "eval");
  return code;
}

const unchanged = (argument) => argument;

/** Before the guards there is no policy to ask, but the argument may be the page's first TrustedScript. */
const unwrapped = (argument) => (isTrusted(argument, "TrustedScript") ? String(argument) : argument);

/** The compiler puts these two into each direct call. Only the engine's own eval has the scope of its caller. */
export const directEval = {
  begin() {
    calling = true;
    found = false;
  },
  checker() {
    calling = false;
    if (!guarded) return unwrapped;
    return found ? checkArgument : unchanged;
  },
};

/** Returns a function that acts as guard does, and looks like the original. */
function standIn(original, guard) {
  return Object.defineProperties(guard.bind(), { name: { value: original.name }, length: { value: original.length } });
}

function guardEvalFunction() {
  const guard = standIn(evaluate, (argument) => evaluate(checkArgument(argument)));
  let visible = guard;
  Object.defineProperty(global, "eval", {
    configurable: true,
    get() {
      found = calling && visible === guard;
      calling = false;
      if (found) return evaluate;
      // The compiler does not see code that was made from text. Its calls stay direct, unless that would lift a ban.
      return visible === guard && engine.calledFromEval() && !host.forbidsEval() ? evaluate : visible;
    },
    set(replacement) {
      visible = replacement;
    },
  });
}

/** Replaces the constructor of the example's kind of function. The guard inherits from parent, and not from an original. */
function guardConstructor(example, keyword, parent) {
  const prototype = Object.getPrototypeOf(example);
  const original = prototype.constructor;
  function construct(...args) {
    const texts = args.map(String);
    const code = `${keyword} anonymous(${texts.slice(0, -1).join(",")}\n) {\n${texts.at(-1) ?? ""}\n}`;
    checkCode(code, false, "Function"); // Chromium trusts no argument here
    return Reflect.construct(original, texts, new.target ?? original);
  }
  construct.prototype = prototype;
  const guard = standIn(original, construct);
  guard.prototype = prototype;
  Object.setPrototypeOf(guard, parent);
  Object.defineProperty(prototype, "constructor", { value: guard });
  return guard;
}

/** Puts the guards in place, once. */
export function guardEval() {
  if (guarded) return;
  guarded = true;
  guardEvalFunction();
  const plain = () => {};
  global.Function = guardConstructor(plain, "function", Object.getPrototypeOf(plain));
  guardConstructor(async () => {}, "async function", global.Function);
  guardConstructor(function* () {}, "function*", global.Function);
}
