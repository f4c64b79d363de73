// Navigator, which says what Chromium on Linux does.

import { facts, load } from "../bindings.js";
import { EventTarget } from "../dom/event-target.js";
import { expose, INTERNAL, include, refuseUnless } from "../webidl/interfaces.js";

export class NetworkInformation extends EventTarget {
  get effectiveType() {
    return "4g";
  }
  get saveData() {
    return false;
  }
  get downlink() {
    return 10;
  }
  get rtt() {
    return 50;
  }
}

export class NavigatorUAData {
  get mobile() {
    return facts.touch;
  }
  get platform() {
    return facts.touch ? "Android" : "Linux";
  }
  get brands() {
    return [{ brand: "Chromium", version: /Chrome\/(\d+)/.exec(facts.userAgent)?.[1] ?? "" }];
  }

  toJSON() {
    return { brands: this.brands, mobile: this.mobile, platform: this.platform };
  }
}

export class Scheduling {
  /** A journey's input waits until the page is between tasks. */
  isInputPending() {
    return false;
  }
}

expose(NetworkInformation, NavigatorUAData, Scheduling);

const connection = new NetworkInformation();
const userAgentData = new NavigatorUAData();
const scheduling = new Scheduling();
const languages = Object.freeze(["en-US", "en"]);

const common = {
  get userAgent() {
    return facts.userAgent;
  },
  get appVersion() {
    return facts.userAgent.slice("Mozilla/".length);
  },
  get appName() {
    return "Netscape";
  },
  get appCodeName() {
    return "Mozilla";
  },
  get product() {
    return "Gecko";
  },
  get platform() {
    return "Linux x86_64";
  },
  get language() {
    return languages[0];
  },
  get languages() {
    return languages;
  },
  get onLine() {
    return true;
  },
  get hardwareConcurrency() {
    return 2;
  },
  get deviceMemory() {
    return 8;
  },
  get connection() {
    return connection;
  },
  get userAgentData() {
    return userAgentData;
  },
};

export class Navigator {
  constructor(key) {
    refuseUnless(key);
  }

  get vendor() {
    return "Google Inc.";
  }
  get vendorSub() {
    return "";
  }
  get productSub() {
    return "20030107";
  }
  get cookieEnabled() {
    return true;
  }
  get doNotTrack() {
    return null;
  }
  get webdriver() {
    return false;
  }
  get pdfViewerEnabled() {
    return false;
  }
  get maxTouchPoints() {
    return facts.touch ? 5 : 0;
  }
  get plugins() {
    return [];
  }
  get mimeTypes() {
    return [];
  }
  get scheduling() {
    return scheduling;
  }
  get serviceWorker() {
    return load("service-workers/container.js").containerForPage();
  }

  javaEnabled() {
    return false;
  }
  sendBeacon(url, body = null) {
    return load("fetch/beacon.js").sendBeacon(url, body);
  }
}
include(Navigator, common);

export class WorkerNavigator {
  constructor(key) {
    refuseUnless(key);
  }
}
include(WorkerNavigator, common);

expose(Navigator, WorkerNavigator);

if (!facts.secure) {
  for (const name of [
    "serviceWorker",
    "userAgentData",
    "clipboard",
    "storage",
    "locks",
    "mediaDevices",
    "credentials",
    "gpu",
  ]) {
    delete Navigator.prototype[name];
  }
}

export const navigator = facts.workerKind ? new WorkerNavigator(INTERNAL) : new Navigator(INTERNAL);

export { navigator as clientInformation };
