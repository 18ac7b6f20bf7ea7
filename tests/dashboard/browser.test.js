// The dashboard in Chromium, against the real Worker. The scenarios share one browser and one Burgee.

import { after, before, describe } from "node:test";
import { findChromium, IS_CI } from "../../scripts/lib/chromium.js";
import { start, stop } from "./browser.js";
import { accessibility } from "./scenarios/accessibility.js";
import { editing } from "./scenarios/editing.js";
import { managing } from "./scenarios/managing.js";
import { signingIn } from "./scenarios/signing-in.js";
import { teamwork } from "./scenarios/teamwork.js";

const skip = !findChromium() && !IS_CI && "No Chromium was found. Install it, or set CHROMIUM to its path.";

describe("the dashboard in a browser", { skip }, () => {
  before(start);
  after(stop);

  // The first run needs an empty Burgee, so it goes first.
  describe("signing in", signingIn);
  describe("editing", editing);
  describe("teamwork", teamwork);
  describe("managing", managing);
  describe("accessibility", accessibility);
});
