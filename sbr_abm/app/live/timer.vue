<template>
  <span hidden></span>
</template>

<script>
module.exports = {
  mounted() {
    this.wind();
  },
  beforeUnmount() {
    clearTimeout(this.timeout);
  },
  watch: {
    token() {
      this.wind();
    },
  },
  methods: {
    wind() {
      clearTimeout(this.timeout);
      if (!this.token) return;
      // A steady beat allows for the time that the last ring took to answer.
      const spent = this.steady ? performance.now() - (this.rang || 0) : 0;
      this.timeout = setTimeout(() => {
        this.rang = performance.now();
        this.ring();
      }, Math.max(20, this.delay - spent));
    },
  },
};
</script>
