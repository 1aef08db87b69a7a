#include <interflux/internal/base/packed.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/solvers/band_blocks.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// An element's matrix on the band's unknowns, with constraints resolved.
    struct BandElement
    {
      std::vector<unsigned int> indices; ///< no_index for rows to leave out.
      const double             *packed = nullptr;
      std::vector<double>       own;
    };

    /// The band's unknowns behind @p indices, each once.
    std::vector<unsigned int>
    band_indices(const MatrixFreeOperator        &matrix,
                 const std::vector<unsigned int> &indices)
    {
      std::vector<unsigned int> result;
      for (const unsigned int index : indices)
        matrix.unknowns.expand(index, [&](const unsigned int i, double) {
          if (matrix.in_band(i))
            result.push_back(i);
        });
      std::sort(result.begin(), result.end());
      result.erase(std::unique(result.begin(), result.end()), result.end());
      return result;
    }

    std::vector<BandElement>
    local_elements(const MatrixFreeOperator         &matrix,
                   std::vector<std::vector<double>> &shared)
    {
      const Unknowns           &unknowns = matrix.unknowns;
      const ElementMatrices    &matrices = matrix.matrices;
      std::vector<BandElement>  elements;
      std::vector<unsigned int> indices;
      const auto touches_band = [&](const ArrayView<const Part> &parts) {
        indices.clear();
        for (const Part part : parts)
          unknowns.append(part, indices);
        return std::any_of(
          indices.begin(), indices.end(), [&](const unsigned int i) {
            return matrix.in_band(i);
          });
      };
      const auto add = [&](const double *packed, std::vector<double> own) {
        if (packed == nullptr)
          packed = own.data();
        if (std::none_of(
              indices.begin(), indices.end(), [&](const unsigned int i) {
                return unknowns.terms_of(i) != nullptr;
              }))
          {
            for (unsigned int &i : indices)
              i = matrix.in_band(i) ? i : no_index;
            elements.push_back({indices, packed, std::move(own)});
            return;
          }
        const auto targets = band_indices(matrix, indices);
        Matrix     full, map(indices.size(), targets.size());
        unpack_symmetric(indices.size(), packed, full);
        for (std::size_t k = 0; k < indices.size(); ++k)
          unknowns.expand(
            indices[k], [&](const unsigned int i, const double weight) {
              if (matrix.in_band(i))
                map[k][std::lower_bound(targets.begin(), targets.end(), i) -
                       targets.begin()] += weight;
            });
        own = pack_symmetric(congruence(full, map));
        elements.push_back({targets, own.data(), std::move(own)});
      };

      for (const auto &group : matrices.alike)
        {
          shared.push_back(pack_symmetric(group.matrix));
          for (const Part part : group.parts)
            if (touches_band({&part, 1}))
              add(shared.back().data(), {});
        }
      for (const auto &cell : matrices.varying)
        if (touches_band({&cell.part, 1}))
          add(nullptr, pack_symmetric(matrices.matrix_of(cell)));
      for (const auto &element : matrices.stored)
        if (touches_band(element.parts))
          add(element.packed.data(), {});
      return elements;
    }

    /// Add the other ranks' elements that act on unknowns known here.
    void add_remote_elements(const Unknowns           &unknowns,
                             std::set<unsigned int>    ranks,
                             std::vector<BandElement> &elements)
    {
      const auto &partitioner = *unknowns.partitioner;
      for (const auto *targets :
           {&partitioner.ghost_targets(), &partitioner.import_targets()})
        for (const auto &target : *targets)
          ranks.insert(target.first);
      std::vector<bool> is_shared(unknowns.n_owned());
      is_shared.resize(unknowns.n_local(), true);
      for (const auto &[first, end] : partitioner.import_indices())
        std::fill(is_shared.begin() + first, is_shared.begin() + end, true);

      std::vector<double> message;
      for (const BandElement &element : elements)
        if (std::any_of(element.indices.begin(),
                        element.indices.end(),
                        [&](const unsigned int i) {
                          return i != no_index && is_shared[i];
                        }))
          {
            const std::size_t size = element.indices.size();
            message.push_back(static_cast<double>(size));
            for (const unsigned int i : element.indices)
              message.push_back(i == no_index ? -1. :
                                                partitioner.local_to_global(i));
            message.insert(message.end(),
                           element.packed,
                           element.packed + size * (size + 1) / 2);
          }
      std::map<unsigned int, std::vector<double>> messages;
      for (const unsigned int rank : ranks)
        messages[rank] = message;

      for (const auto &[rank, numbers] :
           internal::exchange(partitioner.get_mpi_communicator(), messages))
        for (const double *next = numbers.data();
             next != numbers.data() + numbers.size();)
          {
            BandElement element;
            const auto  size = static_cast<std::size_t>(*next++);
            for (std::size_t k = 0; k < size; ++k, ++next)
              {
                const auto global =
                  static_cast<types::global_dof_index>(std::max(0., *next));
                const bool known =
                  *next >= 0 && (partitioner.in_local_range(global) ||
                                 partitioner.is_ghost_entry(global));
                element.indices.push_back(
                  known ? partitioner.global_to_local(global) : no_index);
              }
            element.own.assign(next, next + size * (size + 1) / 2);
            element.packed = element.own.data();
            next += element.own.size();
            elements.push_back(std::move(element));
          }
    }

    /// For each owned vertex of a small part that does not hang, the band's
    /// unknowns of that side whose functions vanish outside the cells round it.
    std::map<unsigned int, std::vector<unsigned int>>
    vertex_stars(const Unknowns    &unknowns,
                 const unsigned int dim,
                 const BandLayout  &layout)
    {
      std::map<unsigned int, std::vector<unsigned int>> stars;
      const unsigned int degree = unknowns.nodes.degree;
      if (degree == 1 || unknowns.layout == Unknowns::shared)
        return stars;

      // Each vertex's nodes in a cell, with the vertex itself first.
      std::vector<std::vector<unsigned int>> near_vertex(1U << dim);
      for (unsigned int v = 0; v < near_vertex.size(); ++v)
        for (unsigned int k = 0; k < Utilities::pow(degree, dim); ++k)
          {
            unsigned int node = 0;
            for (unsigned int d = 0, rest = k, stride = 1; d < dim;
                 ++d, rest /= degree, stride *= degree + 1)
              node += stride * ((v >> d & 1U) == 0 ? rest % degree :
                                                     degree - rest % degree);
            near_vertex[v].push_back(node);
          }

      const auto at = [&](const Part part, const unsigned int node) {
        return unknowns.of(part)[node];
      };
      for (const Part part : layout.small_parts)
        for (const auto &nodes : near_vertex)
          if (const unsigned int vertex = at(part, nodes[0]);
              vertex < unknowns.n_owned() &&
              unknowns.terms_of(vertex) == nullptr)
            stars[vertex];
      // The cells round a hanging vertex also belong to those it hangs on.
      std::set<unsigned int> centers;
      for (const Part part : layout.cut_parts)
        for (const auto &nodes : near_vertex)
          {
            centers = {at(part, nodes[0])};
            if (unknowns.terms_of(*centers.begin()) != nullptr)
              for (const unsigned int node : nodes)
                unknowns.expand(
                  at(part, node),
                  [&](const unsigned int i, double) { centers.insert(i); });
            for (const unsigned int center : centers)
              if (const auto star = stars.find(center); star != stars.end())
                for (const unsigned int node : nodes)
                  star->second.push_back(at(part, node));
          }
      return stars;
    }

    /// Sums the elements' entries on a set of unknowns.
    class BlockAssembler
    {
    public:
      BlockAssembler(const std::vector<BandElement> &elements,
                     const unsigned int              n_unknowns)
        : elements(elements)
        , starts(n_unknowns + 2)
      {
        for (const BandElement &element : elements)
          for (const unsigned int i : element.indices)
            if (i != no_index)
              ++starts[i + 2];
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        uses.resize(starts.back());
        for (unsigned int e = 0; e < elements.size(); ++e)
          for (unsigned int k = 0; k < elements[e].indices.size(); ++k)
            if (elements[e].indices[k] != no_index)
              uses[starts[elements[e].indices[k] + 1]++] = {{e, k}};
      }

      Matrix block(const std::vector<unsigned int> &indices) const
      {
        // Element, row in the element, row in the block.
        std::vector<std::array<unsigned int, 3>> rows;
        for (unsigned int b = 0; b < indices.size(); ++b)
          for (std::size_t u = starts[indices[b]]; u < starts[indices[b] + 1];
               ++u)
            rows.push_back({{uses[u][0], uses[u][1], b}});
        std::sort(rows.begin(), rows.end());

        Matrix result(indices.size(), indices.size());
        for (std::size_t i = 0, first = 0; i < rows.size(); ++i)
          {
            if (rows[i][0] != rows[first][0])
              first = i;
            const double *row = elements[rows[i][0]].packed +
                                std::size_t(rows[i][1]) * (rows[i][1] + 1) / 2;
            result[rows[i][2]][rows[i][2]] += row[rows[i][1]];
            for (std::size_t j = first; j < i; ++j)
              {
                result[rows[i][2]][rows[j][2]] += row[rows[j][1]];
                result[rows[j][2]][rows[i][2]] += row[rows[j][1]];
              }
          }
        return result;
      }

    private:
      const std::vector<BandElement>          &elements;
      std::vector<std::size_t>                 starts;
      std::vector<std::array<unsigned int, 2>> uses;
    };
  } // namespace

  BandBlocks::BandBlocks(const MatrixFreeOperator &matrix,
                         const BandLayout         &layout)
  {
    const Unknowns                  &unknowns = matrix.unknowns;
    std::vector<std::vector<double>> shared;
    std::vector<BandElement>         elements = local_elements(matrix, shared);
    add_remote_elements(unknowns, layout.neighbor_ranks, elements);
    const BlockAssembler assembler(elements, unknowns.n_local());

    std::vector<Run> runs;
    const auto       add_block = [&](const std::vector<unsigned int> &wanted) {
      if (runs.empty() || runs.back().blocks.size() == 32)
        runs.emplace_back();
      auto indices = band_indices(matrix, wanted);
      runs.back().indices.insert(
        runs.back().indices.end(), indices.begin(), indices.end());
      runs.back().blocks.push_back({std::move(indices), {}});
    };
    for (const auto &element : matrix.matrices.stored)
      if (element.is_block)
        {
          std::vector<unsigned int> indices;
          for (const Part part : element.parts)
            unknowns.append(part, indices);
          add_block(indices);
        }
    for (const auto &[vertex, indices] :
         vertex_stars(unknowns, matrix.matrices.dim, layout))
      add_block(indices);

    // An unknown that others hang on is in several times as many blocks. Unless
    // those count less, they alone set the smoother's largest eigenvalue.
    DistributedVector overlap(unknowns.partitioner);
    for (const Run &run : runs)
      for (const unsigned int i : run.indices)
        overlap.local_element(i) += 1;
    sum_and_share(overlap);
    collectively(unknowns.partitioner->get_mpi_communicator(), [&] {
      for_ranges(
        runs.size(), 1, [&](const std::size_t begin, const std::size_t end) {
          for (std::size_t r = begin; r < end; ++r)
            for (Block &block : runs[r].blocks)
              {
                Matrix factor   = assembler.block(block.indices);
                double crowding = 0;
                for (const unsigned int i : block.indices)
                  crowding += overlap.local_element(i) /
                              static_cast<double>(block.indices.size());
                factor.add(crowding - 1, Matrix(factor));
                if (!cholesky(factor))
                  throw ComputationError(
                    "The matrix is not positive definite at the interface. Use "
                    "the doubled space, or change Domain/Cells a little.");
                block.inverse = packed_inverse(std::move(factor));
              }
        });
    });
    colors = colored(std::move(runs), unknowns.n_local(), n_threads());
  }

  void BandBlocks::add_noise(const std::function<double()> &random,
                             DistributedVector             &result) const
  {
    std::vector<double> in, out;
    for (const auto &runs : colors)
      for (const Run &run : runs)
        for (const Block &block : run.blocks)
          {
            const std::size_t size = block.indices.size();
            in.resize(size);
            std::generate(in.begin(), in.end(), random);
            out.assign(size, 0.);
            add_inverse_root(size, block.inverse.data(), in.data(), out.data());
            for (std::size_t i = 0; i < size; ++i)
              result.local_element(block.indices[i]) += out[i];
          }
    result.compress(VectorOperation::add);
  }

  void BandBlocks::add_inverses(const DistributedVector &residual,
                                DistributedVector       &result) const
  {
    residual.update_ghost_values();
    for (const auto &runs : colors)
      for_ranges(
        runs.size(), 4, [&](const std::size_t begin, const std::size_t end) {
          std::vector<double> in, out;
          for (std::size_t r = begin; r < end; ++r)
            for (const Block &block : runs[r].blocks)
              {
                const std::size_t size = block.indices.size();
                in.resize(padded(size));
                out.assign(padded(size), 0.);
                const double *from = residual.begin();
                double       *to   = result.begin();
                for (std::size_t i = 0; i < size; ++i)
                  in[i] = from[block.indices[i]];
                add_inverse(size, block.inverse.data(), in.data(), out.data());
                for (std::size_t i = 0; i < size; ++i)
                  to[block.indices[i]] += out[i];
              }
        });
    residual.zero_out_ghost_values();
    result.compress(VectorOperation::add);
  }
} // namespace Interflux::internal
