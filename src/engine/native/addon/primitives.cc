#include "primitives.h"

#include <dnnl_debug.h>

#include "dnnl_versions.h"

using dnnl::memory;
using Layout = memory::format_tag;

namespace {

const dnnl::engine& cpu() {
  // Never destroyed: worker threads may still hold plans while the process exits.
  static const auto* engine = new dnnl::engine(dnnl::engine::kind::cpu, 0);
  return *engine;
}

constexpr size_t kAlignment = 64;

size_t aligned(size_t bytes) { return (bytes + kAlignment - 1) / kAlignment * kAlignment; }

// All of a thread's plans share one scratch area, as only one runs at a time.
char* scratch(size_t bytes) {
  thread_local std::vector<char> area;
  if (area.size() < bytes + kAlignment) area = std::vector<char>(bytes + kAlignment);
  return reinterpret_cast<char*>(aligned(reinterpret_cast<size_t>(area.data())));
}

memory::data_type typeOf(Format format) {
  if (format == Format::fp16) throw std::invalid_argument("fp16 must be widened before it reaches oneDNN");
  return format == Format::bf16 ? memory::data_type::bf16 : memory::data_type::f32;
}

dnnl::primitive_attr attributes(bool relu = false) {
  dnnl::primitive_attr result;
  result.set_scratchpad_mode(dnnl::scratchpad_mode::user);
  dnnl::post_ops operations;
  if (relu) appendRelu(operations);
  result.set_post_ops(operations);
  return result;
}

struct Operand {
  int slot;
  memory::desc layout;
  bool isOutput = false;
};

struct WindowShapes {
  WindowShapes(const Window& w, Format format)
      : input({w.samples, w.channels, w.height, w.width}, typeOf(format), Layout::nhwc),
        output({w.samples, w.outChannels, w.outHeight, w.outWidth}, typeOf(format), Layout::nhwc),
        strides{w.stride, w.stride},
        gaps{w.dilation - 1, w.dilation - 1},
        padding{w.padding, w.padding} {}

  memory::desc input, output;
  memory::dims strides, gaps, padding;
};

}  // namespace

// A primitive, with reorders through scratch memory for the operands it wants in a layout of its own.
class Plan {
 public:
  Plan(const dnnl::primitive_desc& description, const std::vector<Operand>& operands)
      : workspaceBytes(description.workspace_desc().get_size()), primitive_(description), stream_(cpu()) {
    arguments_[DNNL_ARG_SCRATCHPAD] = temporary(description.scratchpad_desc());
    for (const Operand& operand : operands) {
      const memory given(operand.layout, cpu(), nullptr);
      const memory::desc wanted = description.query_md(dnnl::query::exec_arg_md, operand.slot);
      const bool fits = wanted == operand.layout;
      const memory used = fits ? given : temporary(wanted);
      given_.push_back(given);
      arguments_[operand.slot] = used;
      if (fits) continue;
      if (operand.isOutput)
        after_.push_back({dnnl::reorder(used, given), used, given});
      else
        before_.push_back({dnnl::reorder(given, used), given, used});
    }
  }

  void run(std::initializer_list<Floats> arrays) {
    const Floats* array = arrays.begin();
    for (memory& given : given_) {
      const size_t bytes = array->size * array->elementBytes();
      if (bytes < given.get_desc().get_size()) throw std::length_error("an array is too short for its plan");
      given.set_data_handle(array++->data);
    }
    char* area = scratch(scratchBytes_);
    for (auto& [temporary, offset] : temporaries_) temporary.set_data_handle(area + offset);
    for (Reorder& step : before_) step.primitive.execute(stream_, step.from, step.to);
    primitive_.execute(stream_, arguments_);
    for (Reorder& step : after_) step.primitive.execute(stream_, step.from, step.to);
    stream_.wait();
  }

  const int64_t workspaceBytes;

 private:
  struct Reorder {
    dnnl::reorder primitive;
    memory from, to;
  };

  memory temporary(const memory::desc& layout) {
    temporaries_.emplace_back(memory(layout, cpu(), nullptr), scratchBytes_);
    scratchBytes_ += aligned(layout.get_size());
    return temporaries_.back().first;
  }

  dnnl::primitive primitive_;
  dnnl::stream stream_;
  std::unordered_map<int, memory> arguments_;
  std::vector<memory> given_;
  std::vector<std::pair<memory, size_t>> temporaries_;
  std::vector<Reorder> before_, after_;
  size_t scratchBytes_ = 0;
};

static PlanHandle plan(const dnnl::primitive_desc& description, const std::vector<Operand>& operands) {
  return std::make_shared<Plan>(description, operands);
}

PlanHandle planMatmul(int64_t rows, int64_t inner, int64_t columns, bool transposeA, bool transposeB,
                      Format input, Format output, bool bias, bool relu) {
  // A vector is its own transpose, and saying so spares oneDNN a guess from its strides.
  const auto matrix = [](int64_t height, int64_t width, Format format, bool transposed) {
    return memory::desc({height, width}, typeOf(format),
                        transposed && height > 1 && width > 1 ? Layout::ba : Layout::ab);
  };
  const memory::desc a = matrix(rows, inner, input, transposeA),
                     b = matrix(inner, columns, input, transposeB);
  const memory::desc c = matrix(rows, columns, output, false);
  const memory::desc shift = bias ? matrix(1, columns, Format::fp32, false) : memory::desc();
  std::vector<Operand> operands{{DNNL_ARG_SRC, a}, {DNNL_ARG_WEIGHTS, b}, {DNNL_ARG_DST, c, true}};
  if (bias) operands.push_back({DNNL_ARG_BIAS, shift});
  return plan(describe<dnnl::matmul>(cpu(), attributes(relu), a, b, shift, c), operands);
}

PlanHandle planInnerProduct(int64_t rows, int64_t inner, int64_t columns, bool transposeB, Format format,
                            bool bias, bool relu) {
  const auto type = typeOf(format);
  const memory::desc a({rows, inner}, type, Layout::ab), c({rows, columns}, type, Layout::ab);
  const memory::desc shift =
      bias ? memory::desc({columns}, memory::data_type::f32, Layout::x) : memory::desc();
  const auto weights = [&](Layout layout) { return memory::desc({columns, inner}, type, layout); };
  std::vector<Operand> operands{{DNNL_ARG_SRC, a},
                                {DNNL_ARG_WEIGHTS, weights(transposeB ? Layout::ab : Layout::ba)},
                                {DNNL_ARG_DST, c, true}};
  if (bias) operands.push_back({DNNL_ARG_BIAS, shift});
  return plan(
      describe<dnnl::inner_product_forward>(cpu(), attributes(relu), dnnl::prop_kind::forward_training, a,
                                            weights(Layout::any), shift, c),
      operands);
}

PlanHandle planConvolution(Pass pass, Window window, Format format, bool bias, bool relu,
                           bool swapsChannels) {
  const WindowShapes s(window, format);
  const auto filters = [&](Format of, Layout layout) {
    return memory::desc({window.outChannels, window.channels, window.kernelHeight, window.kernelWidth},
                        typeOf(of), layout);
  };
  const auto direct = dnnl::algorithm::convolution_direct;
  const memory::desc weights = filters(format, swapsChannels ? Layout::iohw : Layout::oihw),
                     anyWeights = filters(format, Layout::any);
  const memory::desc shift =
      bias ? memory::desc({window.outChannels}, memory::data_type::f32, Layout::x) : memory::desc();
  const auto forward = describe<dnnl::convolution_forward>(
      cpu(), attributes(relu), dnnl::prop_kind::forward_training, direct, s.input, anyWeights, shift,
      s.output, s.strides, s.gaps, s.padding, s.padding);
  if (pass == Pass::backwardData) {
    return plan(
        describeBackward<dnnl::convolution_backward_data>(cpu(), attributes(), forward, direct, s.input,
                                                          anyWeights, s.output, s.strides, s.gaps, s.padding,
                                                          s.padding),
        {{DNNL_ARG_DIFF_DST, s.output}, {DNNL_ARG_WEIGHTS, weights}, {DNNL_ARG_DIFF_SRC, s.input, true}});
  }
  if (pass == Pass::backwardWeights) {
    return plan(describeBackward<dnnl::convolution_backward_weights>(
                    cpu(), attributes(), forward, direct, s.input, filters(Format::fp32, Layout::any),
                    s.output, s.strides, s.gaps, s.padding, s.padding),
                {{DNNL_ARG_DIFF_DST, s.output},
                 {DNNL_ARG_SRC, s.input},
                 {DNNL_ARG_DIFF_WEIGHTS, filters(Format::fp32, Layout::oihw), true}});
  }
  std::vector<Operand> operands{
      {DNNL_ARG_SRC, s.input}, {DNNL_ARG_WEIGHTS, weights}, {DNNL_ARG_DST, s.output, true}};
  if (bias) operands.push_back({DNNL_ARG_BIAS, shift});
  return plan(forward, operands);
}

PlanHandle planPooling(Pass pass, Window window, Format format, bool maximum) {
  const WindowShapes s(window, format);
  const auto algorithm =
      maximum ? dnnl::algorithm::pooling_max : dnnl::algorithm::pooling_avg_include_padding;
  const memory::dims kernel{window.kernelHeight, window.kernelWidth};
  const auto forward =
      describe<PoolingForward>(cpu(), attributes(), dnnl::prop_kind::forward_training, algorithm, s.input,
                               s.output, s.strides, kernel, s.gaps, s.padding, s.padding);
  std::vector<Operand> operands{{DNNL_ARG_SRC, s.input}, {DNNL_ARG_DST, s.output, true}};
  if (pass != Pass::forward) operands = {{DNNL_ARG_DIFF_DST, s.output}, {DNNL_ARG_DIFF_SRC, s.input, true}};
  if (maximum) operands.push_back({DNNL_ARG_WORKSPACE, forward.workspace_desc()});
  if (pass == Pass::forward) return plan(forward, operands);
  return plan(describeBackward<PoolingBackward>(cpu(), attributes(), forward, algorithm, s.input, s.output,
                                                s.strides, kernel, s.gaps, s.padding, s.padding),
              operands);
}

void runPlan(PlanHandle plan, Floats first, Floats second, Floats third, Floats fourth) {
  plan->run({first, second, third, fourth});
}

int64_t workspaceBytes(PlanHandle plan) { return plan->workspaceBytes; }

std::string libraryVersion() {
  const dnnl_version_t* version = dnnl_version();
  return std::to_string(version->major) + "." + std::to_string(version->minor) + "." +
         std::to_string(version->patch);
}

std::string instructionSet() { return dnnl_cpu_isa2str(dnnl_get_effective_cpu_isa()); }
