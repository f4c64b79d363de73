// Intl.Locale, and how the other services choose theirs.

import { host } from "../bindings.js";
import { lacks } from "../webidl/gaps.js";

const SYNTAX =
  /^([a-z]{2,3}|[a-z]{5,8})(?:-([a-z]{4}))?(?:-([a-z]{2}|\d{3}))?((?:-(?:[a-z\d]{5,8}|\d[a-z\d]{3}))*)((?:-[a-z\d](?:-[a-z\d]{1,8})+)*)$/;

const keywords = { calendar: "ca", collation: "co", hourCycle: "hc", numberingSystem: "nu", caseFirst: "kf" };

const rightToLeft = /^(Arab|Hebr|Thaa|Syrc|Nkoo|Adlm)$/;

export class Locale {
  #parts;

  constructor(tag, options = undefined) {
    const match = SYNTAX.exec(`${tag}`.toLowerCase());
    if (!match) throw new RangeError(`'${tag}' is not a language tag`);
    const script = options?.script ?? match[2];
    this.#parts = {
      language: options?.language ?? match[1],
      script: script && script[0].toUpperCase() + script.slice(1),
      region: (options?.region ?? match[3])?.toUpperCase(),
      variants: match[4],
      extensions: match[5],
    };
    for (const name in keywords) {
      const value = options?.[name] ?? new RegExp(`-${keywords[name]}-(\\w{3,})`).exec(match[5])?.[1];
      Object.defineProperty(this, name, { value });
    }
  }

  get language() {
    return this.#parts.language;
  }
  get script() {
    return this.#parts.script;
  }
  get region() {
    return this.#parts.region;
  }
  get baseName() {
    return [this.language, this.script, this.region].filter(Boolean).join("-") + this.#parts.variants;
  }

  toString() {
    return this.baseName + this.#parts.extensions;
  }

  maximize() {
    const [language, script, region] = host.likelyLocale(this.baseName);
    return new Locale(this, { language, script, region });
  }

  minimize() {
    const { language, script, region } = this.maximize();
    const full = `${language}-${script}-${region}`;
    const shortest = [language, `${language}-${region}`, `${language}-${script}`].find(
      (tag) => host.likelyLocale(tag).join("-") === full,
    );
    return new Locale(shortest ?? full);
  }

  getTextInfo() {
    return { direction: rightToLeft.test(this.maximize().script) ? "rtl" : "ltr" };
  }

  getWeekInfo() {
    if (this.maximize().region !== "US") lacks("the week of a locale outside the United States");
    return { firstDay: 7, weekend: [6, 7] };
  }
}

export function getCanonicalLocales(locales = []) {
  const tags = typeof locales === "string" || locales instanceof Locale ? [locales] : Array.from(locales);
  return [...new Set(tags.map((tag) => `${new Locale(tag)}`))];
}

/**
 * Returns the constructor of a service, which may also be called. make takes the options, and returns the service's methods.
 * All write as in English. That seldom leads to a request, but for another language it leaves a note.
 */
export function service(name, defaults, make) {
  function Service(locales = undefined, options = undefined) {
    const self = new.target ? this : Object.create(Service.prototype);
    const [locale = "en-US"] = getCanonicalLocales(locales);
    const given = Object.entries(options ?? {}).filter(([, value]) => value !== undefined);
    const resolved = { locale, ...defaults, ...Object.fromEntries(given) };
    const methods = make(resolved);
    for (const key in methods) {
      const method = (...args) => {
        if (!/^en\b/.test(locale)) lacks(`Intl.${name} in other languages than English`);
        return methods[key](...args);
      };
      Object.defineProperty(self, key, { value: method, writable: true, configurable: true });
    }
    return Object.defineProperty(self, RESOLVED, { value: resolved });
  }
  Service.supportedLocalesOf = (locales) => getCanonicalLocales(locales);
  Service.prototype.resolvedOptions = function () {
    return { ...this[RESOLVED] };
  };
  // Pages test for these on the prototype.
  for (const key in make({ ...defaults })) {
    Service.prototype[key] = function (...args) {
      return make(this[RESOLVED])[key](...args);
    };
  }
  return Object.defineProperty(Service, "name", { value: name });
}

const RESOLVED = Symbol("resolved");

/** Returns the methods of a formatter from a function that makes its parts. */
export function formatter(formatToParts) {
  return {
    formatToParts,
    format: (...args) =>
      formatToParts(...args)
        .map((part) => part.value)
        .join(""),
  };
}
