<template>
  <div></div>
</template>

<script>
module.exports = {
  mounted() {
    setTimeout(() => this.$el.closest(".sbr-card")?.scrollIntoView({ behavior: "instant" }), 300);
  },
};
</script>
