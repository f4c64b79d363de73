// Runs in Chromium, first in a page and then in a worker, and posts the lines of chromium.txt.
// It declares no global, since that would be listed too.

(() => {
  const htmlTags = `a abbr address area article aside audio b base bdi bdo blockquote body br button canvas caption cite
    code col colgroup data datalist dd del details dfn dialog dir div dl dt em embed fieldset figcaption figure font
    footer form frame frameset h1 h2 h3 h4 h5 h6 head header hgroup hr html i iframe img input ins kbd label legend li
    link main map mark marquee menu meta meter nav noscript object ol optgroup option output p param picture pre progress
    q rp rt ruby s samp script search section select slot small source span strong style sub summary sup table tbody td
    template textarea tfoot th thead time title tr track u ul var video wbr acronym basefont big center listing nobr
    noembed noframes plaintext rb rtc strike tt xmp`.split(/\s+/);

  const svgTags = `svg a animate animateMotion animateTransform circle clipPath defs desc ellipse feBlend feColorMatrix
    feComposite feDropShadow feFlood feGaussianBlur feImage feMerge feMergeNode feOffset filter foreignObject g image line
    linearGradient marker mask metadata path pattern polygon polyline radialGradient rect script set stop style switch
    symbol text textPath title tspan use view`.split(/\s+/);

  const createSVG = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);
  const interfaceOf = (object) => Object.getPrototypeOf(object).constructor.name;

  function attempt(action) {
    try {
      const result = action();
      if (result instanceof Promise) result.catch(() => {});
      return result;
    } catch {
      return undefined;
    }
  }

  /** Returns a function that makes an object of the interface, if there is a simple way to one. */
  function makerOf(Interface) {
    const makers = [];
    if (Interface.prototype instanceof Event || Interface === Event) makers.push(() => new Interface("type"));
    if (self.document && (Interface.prototype instanceof Node || Interface === Node)) {
      makers.push(...["div", ...htmlTags].map((tag) => () => document.createElement(tag)));
      makers.push(...svgTags.map((tag) => () => createSVG(tag)));
    }
    for (const name of ["document", "navigator", "screen", "performance", "history", "visualViewport"]) {
      makers.push(() => self[name]);
    }
    return makers.find((make) => attempt(() => make() instanceof Interface));
  }

  function typeOf(value) {
    if (value === null) return "null";
    return ["string", "number", "boolean", "function"].includes(typeof value) ? typeof value : "object";
  }

  /** Finds out whether a property of an element reflects an attribute, by setting it. */
  function reflectionOf(make, name) {
    const element = make();
    const initial = element[name];
    const probe = { boolean: !initial, number: 7 }[typeof initial] ?? "Probe";
    attempt(() => {
      element[name] = probe;
    });
    const attribute = element.attributes[0]?.name;
    if (!attribute || attribute === "style") return undefined;
    const after = element[name];
    if (initial instanceof DOMTokenList) return `tokens:${attribute}`;
    if (typeof initial === "boolean") {
      const [yes, no] = [true, false].map((value) => {
        element[name] = value;
        return element.getAttribute(attribute);
      });
      return no === null ? `flag:${attribute}` : `choice:${attribute}:${initial}:${yes}:${no}`;
    }
    if (typeof initial === "number") return `count:${attribute}:${initial}`;
    if (after === "Probe") return `${initial === null ? "nullable" : "text"}:${attribute}`;
    if (String(after).endsWith("/Probe")) return `url:${attribute}`;
    return typeof after === "string" ? `keyword:${attribute}:${encodeURIComponent(initial)}` : undefined;
  }

  function describeMember(holder, name, make) {
    const { value, get, set, writable } = Object.getOwnPropertyDescriptor(holder, name);
    if (!get) return typeof value === "number" && !writable ? `constant:${value}` : typeOf(value);
    if (set && name.startsWith("on")) return "handler";
    const sample = make?.();
    const reflection = set && self.Element && sample instanceof Element && reflectionOf(make, name);
    if (reflection) return reflection;
    const initial = sample && attempt(() => sample[name]);
    const worthKeeping = sample instanceof Event && name !== "timeStamp" && typeof initial === "number" && initial;
    return worthKeeping ? `number:${initial}` : typeOf(initial);
  }

  function describeMembers(holder, make, skipped) {
    const names = Object.getOwnPropertyNames(holder).filter((name) => /^[a-z]\w*$/i.test(name));
    return names
      .filter((name) => !skipped.includes(name))
      .sort()
      .map((name) => `${name}=${describeMember(holder, name, make)}`)
      .join(" ");
  }

  function describeGlobal(name, holder) {
    const { value, get, set, enumerable } = Object.getOwnPropertyDescriptor(holder, name);
    if (get) return [set && name.startsWith("on") ? "handler" : typeOf(attempt(() => self[name]))];
    if (typeof value === "function" && value.prototype && !enumerable) {
      const parent = Object.getPrototypeOf(value.prototype)?.constructor.name ?? "Object";
      return [
        "interface",
        parent === "Object" || !(parent in self) ? "" : parent,
        describeMembers(value, undefined, ["length", "name", "prototype", "arguments", "caller"]),
        describeMembers(value.prototype, makerOf(value), ["constructor"]),
      ];
    }
    const isNamespace = typeOf(value) === "object" && value !== undefined && value !== self && name !== "chrome";
    return isNamespace ? ["namespace", "", describeMembers(value, undefined, [])] : [typeOf(value)];
  }

  function describeGlobals() {
    const found = new Map();
    for (let holder = self; holder !== EventTarget.prototype; holder = Object.getPrototypeOf(holder)) {
      for (const name of Object.getOwnPropertyNames(holder)) {
        if (name !== "constructor" && name !== "undefined") found.set(name, describeGlobal(name, holder));
      }
    }
    return found;
  }

  function initialValues() {
    const element = document.body.appendChild(document.createElement("div"));
    element.style.cssText = "all: initial; display: none";
    const style = getComputedStyle(element);
    const values = [...style].map((name) => [name, name === "display" ? "inline" : style.getPropertyValue(name)]);
    return Object.fromEntries(values);
  }

  /** Returns the longhands of each shorthand. */
  function shorthands() {
    const { style } = document.createElement("div");
    const found = {};
    for (const key in style) {
      const name = key.replace(/^webkit/, "-$&").replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
      style.cssText = `${name}: inherit`;
      if (name !== "all" && style.length > 0 && style[0] !== name) found[name] = [...style];
    }
    return found;
  }

  /** Returns the longhands that an element takes from its parent, among those with a value that is easily changed. */
  function inheritedProperties() {
    const parent = document.body.appendChild(document.createElement("div"));
    const child = getComputedStyle(parent.appendChild(document.createElement("div")));
    const values = "7px 7 red none hidden rtl italic center uppercase pointer monospace nowrap preserve dark".split(
      " ",
    );
    const changes = (name, value) => {
      parent.style.cssText = "display: none";
      const before = child.getPropertyValue(name);
      parent.style.setProperty(name, value);
      return child.getPropertyValue(name) !== before;
    };
    return [...child].filter((name) => values.some((value) => changes(name, value)));
  }

  const globals = describeGlobals();
  if (!self.document) {
    postMessage(globals);
    return;
  }
  new Worker("probe.js").onmessage = ({ data: workerGlobals }) => {
    const names = [...new Set([...globals.keys(), ...workerGlobals.keys()])].sort();
    const lines = names.map((name) => {
      const scopes = (globals.has(name) ? "w" : "") + (workerGlobals.has(name) ? "k" : "");
      return [name, scopes, ...(globals.get(name) ?? workerGlobals.get(name))];
    });
    const byTag = (tags, create) => Object.fromEntries(tags.map((tag) => [tag, interfaceOf(create(tag))]));
    const tables = {
      version: /Chrome\/(\d+)/.exec(navigator.userAgent)[1],
      "html elements": byTag(htmlTags, (tag) => document.createElement(tag)),
      "svg elements": byTag(svgTags, createSVG),
      "initial values": initialValues(),
      shorthands: shorthands(),
      "inherited properties": inheritedProperties(),
    };
    for (const [name, table] of Object.entries(tables)) lines.push([` ${name}`, "", JSON.stringify(table)]);
    for (const [scope, found] of Object.entries({ w: globals, k: workerGlobals })) {
      lines.push([` handlers ${scope}`, "", names.filter((name) => found.get(name)?.[0] === "handler").join(" ")]);
    }
    fetch("answer", { method: "POST", body: lines.map((fields) => `${fields.join("\t").trimEnd()}\n`).join("") });
  };
})();
