// Tiles under a map. No server hears of the page before the reader has ticked the box.

const OSM_HOST = /(^|\.)openstreetmap\.org$/;

class BaseMap {
  constructor(map) {
    this.map = map;
    byId("base").addEventListener("change", () => this.show());
    this.show();
  }

  show() {
    const field = byId("tiles"), address = field.value, wanted = byId("base-map").checked, fault = byId("tiles-fault");
    const host = /^https?:\/\/(?:[^/@]*@)?([^/:]+)/.exec(address)?.[1] ?? "", isOsm = OSM_HOST.test(host);
    byId("tiles-host").textContent = host || "a server";
    byId("tiles-label").hidden = !wanted;
    this.tiles?.remove();
    fault.textContent = "";
    if (!wanted) return;
    if (!/^https?:\/\/[^{}]*(\{(z|x|-?y|s)\}[^{}]*){3,}$/.test(address)) {
      fault.textContent = "The address needs {z}, {x} and {y}.";
    } else if (isOsm && location.protocol === "file:") {
      // Their policy asks for a Referer, which no page from a file can send.
      fault.textContent = "OpenStreetMap gives no tiles to a page that is opened from a file. Run “pylonrisk view” on its folder, or give another address.";
    } else {
      const credit = (address === field.defaultValue && field.dataset.credit) || (isOsm ? "© OpenStreetMap contributors" : "");
      const attribution = element("span", {}, credit).innerHTML;  // Leaflet takes it as HTML
      this.tiles = L.tileLayer(address, { attribution, maxZoom: 19, referrerPolicy: "origin" }).addTo(this.map);
      this.tiles.on("tileerror", () => { fault.textContent = "This server gives no tiles. Try another address."; });
    }
  }
}
