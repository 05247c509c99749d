<template>
  <div ref="chart" class="sbr-markup explore-gantt" v-html="svg" @click="clicked"></div>
</template>

<script>
module.exports = {
  mounted() {
    this.outline();
  },
  watch: {
    svg() {
      this.$nextTick(this.outline);
    },
    chosen() {
      this.outline();
    },
  },
  methods: {
    clicked({ target }) {
      const label = target.getAttribute("aria-label");
      if (!target.matches(".mark-rect path") || !/^\d+$/.test(label)) return;
      this.pick(Number(label));
      document.querySelector(".explore-pair").scrollIntoView({ behavior: "smooth", block: "nearest" });
    },
    outline() {
      for (const bar of this.$refs.chart.querySelectorAll(".mark-rect path")) {
        bar.classList.toggle("chosen", this.chosen !== null && bar.getAttribute("aria-label") === String(this.chosen));
      }
    },
  },
};
</script>
