// The entry of a document's realm.

import { dom, engine, facts, global, hooks, load } from "./bindings.js";
import "./dom/document.js";
import { setMainDocument, stateOf, wrap } from "./dom/wrappers.js";
import "./html/html-element.js";
import "./html/window.js";
import { begin, forbid } from "./realm.js";
import { defineGlobals } from "./webidl/globals.js";
import { definers } from "./webidl/interfaces.js";

defineGlobals({
  "cssom/computed-style.js": "getComputedStyle",
  "cssom/css.js": "CSS",
  "cssom/declaration.js": "CSSStyleDeclaration",
  "cssom/rules.js": `CSSRuleList MediaList CSSRule CSSGroupingRule CSSStyleRule CSSConditionRule CSSMediaRule CSSSupportsRule
    CSSContainerRule CSSLayerBlockRule CSSFontFaceRule CSSImportRule CSSKeyframesRule CSSKeyframeRule`,
  "cssom/style-sheet.js": "StyleSheet CSSStyleSheet StyleSheetList",
  "cssom-view/animation.js": "Animation",
  "cssom-view/observers.js": "IntersectionObserver IntersectionObserverEntry ResizeObserver ResizeObserverEntry",
  "cssom-view/screen.js": "screen Screen ScreenOrientation visualViewport VisualViewport matchMedia MediaQueryList",
  "dom/attr.js": "Attr NamedNodeMap",
  "dom/character-data.js": "CharacterData Text CDATASection Comment ProcessingInstruction",
  "dom/collections.js": "NodeList HTMLCollection",
  "dom/document.js": "Document HTMLDocument XMLDocument",
  "dom/document-fragment.js": "DocumentFragment",
  "dom/document-type.js": "DocumentType",
  "dom/element.js": "Element",
  "dom/implementation.js": "DOMImplementation",
  "dom/mutation-observer.js": "MutationObserver WebKitMutationObserver MutationRecord",
  "dom/node.js": "Node",
  "dom/range.js": "AbstractRange Range",
  "dom/shadow-root.js": "ShadowRoot",
  "dom/token-list.js": "DOMTokenList",
  "dom/traversal.js": "NodeFilter TreeWalker NodeIterator",
  "html/custom-elements.js": "customElements CustomElementRegistry ElementInternals",
  "html/dataset.js": "DOMStringMap",
  "html/dom-parser.js": "DOMParser XMLSerializer",
  "html/elements/canvas.js": "HTMLCanvasElement CanvasRenderingContext2D CanvasGradient CanvasPattern Path2D ImageData",
  "html/elements/controls.js": `HTMLInputElement HTMLTextAreaElement HTMLButtonElement HTMLFieldSetElement HTMLOutputElement
    HTMLLabelElement`,
  "html/elements/dialog.js": "HTMLDialogElement",
  "html/elements/form.js": "HTMLFormElement",
  "html/elements/frame.js": "HTMLIFrameElement HTMLFrameElement HTMLObjectElement",
  "html/elements/hyperlink.js": "HTMLAnchorElement HTMLAreaElement",
  "html/elements/image.js": "HTMLImageElement Image",
  "html/elements/media.js": "HTMLMediaElement HTMLAudioElement Audio",
  "html/elements/metadata.js": "HTMLBaseElement HTMLTitleElement HTMLLinkElement HTMLStyleElement HTMLScriptElement",
  "html/elements/select.js": "HTMLSelectElement HTMLOptionElement Option",
  "html/elements/table.js": "HTMLTableElement HTMLTableSectionElement HTMLTableRowElement HTMLTableCellElement",
  "html/elements/template.js": "HTMLTemplateElement HTMLSlotElement",
  "html/history.js": "history History",
  "html/html-element.js": "HTMLElement",
  "html/location.js": "Location",
  "html/navigator.js": "Navigator Scheduling clientInformation",
  "html/selection.js": "getSelection Selection",
  "html/timers.js": "requestIdleCallback cancelIdleCallback webkitRequestAnimationFrame webkitCancelAnimationFrame",
  "html/web-storage.js": "localStorage sessionStorage Storage",
  "html/window.js": "Window",
  "performance/entries.js": `PerformanceNavigationTiming PerformanceTiming PerformanceNavigation
    PerformancePaintTiming LargestContentfulPaint`,
  "service-workers/container.js": "ServiceWorkerContainer",
  "svg/elements.js":
    "SVGElement SVGAnimatedString SVGAElement SVGImageElement SVGUseElement SVGStyleElement MathMLElement",
  "url/url.js": "webkitURL",
  "xpath/evaluator.js": "XPathEvaluator XPathExpression XPathResult",
});

hooks.begin = () => {
  const document = wrap(dom.document());
  setMainDocument(document);
  Object.defineProperty(global, "document", { value: document, enumerable: true });
  begin();
  stateOf(document).contentType = facts.contentType;
  engine.nameWindow(global, facts.self);
  if (facts.origin === "null") forbid("localStorage", "sessionStorage");
  for (const type of facts.touch ? ["start", "move", "end", "cancel"] : []) definers.handler(global, `ontouch${type}`);
};

hooks.catchUp = () => dom.flush();
hooks.edit = (...args) => load("html/editing.js").edit(...args);
hooks.editRefusal = () => load("html/editing.js").editRefusal();
hooks.violated = (...args) => load("csp/violation-event.js").fireViolation(...args);
hooks.trustedScriptText = (id) => load("trusted-types/sinks.js").trustedScriptText(wrap(id));
