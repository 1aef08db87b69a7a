#include <interflux/internal/solvers/sparse_solver.h>
#include <interflux/internal/solvers/vertex_graph.h>

#include <cholmod.h>
#include <dlfcn.h>

namespace Interflux::internal
{
  namespace
  {
    /// CHOLMOD would waste time on four OpenMP threads for tiny loops.
    class NoOpenMP
    {
    public:
      NoOpenMP()
      {
        if (get != nullptr && set != nullptr)
          {
            before = get();
            set(0);
          }
      }

      ~NoOpenMP()
      {
        if (before > 0)
          set(before);
      }

    private:
      static inline const auto get = reinterpret_cast<int (*)()>(
        dlsym(RTLD_DEFAULT, "omp_get_max_active_levels"));
      static inline const auto set = reinterpret_cast<void (*)(int)>(
        dlsym(RTLD_DEFAULT, "omp_set_max_active_levels"));
      int before = 0;
    };

    using Indices = std::vector<SuiteSparse_long>;

    /// CHOLMOD's view of the pattern of a matrix, given by columns.
    cholmod_sparse
    pattern_of(const std::size_t n_rows, Indices &starts, Indices &rows)
    {
      cholmod_sparse matrix{};
      matrix.nrow   = n_rows;
      matrix.ncol   = starts.size() - 1;
      matrix.nzmax  = rows.size();
      matrix.p      = starts.data();
      matrix.i      = rows.data();
      matrix.itype  = CHOLMOD_LONG;
      matrix.xtype  = CHOLMOD_PATTERN;
      matrix.dtype  = CHOLMOD_DOUBLE;
      matrix.packed = 1;
      return matrix;
    }

    /// The free unknowns in an order that keeps the factor sparse: minimum
    /// degree, or in 3D nested dissection if that is better.
    std::vector<unsigned int> sparse_order(const ElementMatrices &matrices,
                                           const Unknowns        &unknowns)
    {
      const VertexGraph         graph(matrices, unknowns);
      const VertexGraph::Lists &elements = graph.vertices_of_elements;
      Indices starts(elements.starts.begin(), elements.starts.end()),
        rows(elements.entries.begin(), elements.entries.end());
      cholmod_sparse incidence = pattern_of(graph.n_vertices, starts, rows);

      cholmod_common common{};
      cholmod_l_start(&common);
      common.print              = 0;
      common.supernodal         = CHOLMOD_SIMPLICIAL;
      common.nmethods           = matrices.dim == 3 ? 2 : 1;
      common.method[0].ordering = CHOLMOD_AMD;
      common.method[1].ordering = CHOLMOD_METIS;
      std::vector<unsigned int> order;
      if (cholmod_factor *factor = cholmod_l_analyze(&incidence, &common))
        {
          std::copy_n(static_cast<const SuiteSparse_long *>(factor->Perm),
                      graph.n_vertices,
                      std::back_inserter(order));
          cholmod_l_free_factor(&factor, &common);
        }
      cholmod_l_finish(&common);
      if (order.size() < graph.n_vertices)
        throw std::bad_alloc();
      return graph.elimination_order(order);
    }

    class Cholmod : public SparseSolver
    {
    public:
      Cholmod(const ElementMatrices &matrices, const Unknowns &unknowns)
      {
        const SparseRows rows(matrices, unknowns, true);
        const NoOpenMP   no_threads;
        cholmod_l_start(&common);
        common.print = 0;
        // CHOLMOD chooses the method. Unlike LDL, LL stops at a pivot that is
        // not positive.
        common.final_ll = 1;

        // Our lower triangle by rows is CHOLMOD's upper one by columns.
        Indices             starts = {0}, columns, position(unknowns.n_owned());
        std::vector<double> values;
        for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
          if (unknowns.is_free(i))
            {
              position[i] = static_cast<SuiteSparse_long>(equations.size());
              equations.push_back(i);
              for (std::size_t k = rows.starts[i]; k < rows.starts[i + 1]; ++k)
                {
                  columns.push_back(position[rows.columns[k]]);
                  values.push_back(rows.values[k]);
                }
              starts.push_back(static_cast<SuiteSparse_long>(columns.size()));
            }
        if (equations.empty())
          return;
        cholmod_sparse matrix = pattern_of(equations.size(), starts, columns);
        matrix.x              = values.data();
        matrix.xtype          = CHOLMOD_REAL;
        matrix.stype          = 1;

        Indices order;
        for (const unsigned int i : sparse_order(matrices, unknowns))
          order.push_back(position[i]);
        common.nmethods           = 1;
        common.method[0].ordering = CHOLMOD_GIVEN;
        factor =
          cholmod_l_analyze_p(&matrix, order.data(), nullptr, 0, &common);
        if (factor != nullptr)
          cholmod_l_factorize(&matrix, factor, &common);
        if (const int status = common.status; status != CHOLMOD_OK)
          {
            release();
            throw ComputationError(
              status == CHOLMOD_NOT_POSDEF ?
                "The matrix is not positive definite. Check that every "
                "separate part of the domain has a boundary value, and that "
                "the contrast and the resistance are not beyond about 1e12." :
                (status == CHOLMOD_OUT_OF_MEMORY ||
                     status == CHOLMOD_TOO_LARGE ?
                   "The direct solver ran out of memory" :

                   "CHOLMOD failed with status " + std::to_string(status)) +
                  ". Set Solver/Method = multigrid.");
          }
      }

      ~Cholmod() override
      {
        release();
      }

      void solve(const DistributedVector &rhs,
                 DistributedVector       &solution) const override
      {
        solution = 0.;
        if (equations.empty())
          return;
        std::vector<double> values(equations.size());
        for (std::size_t k = 0; k < equations.size(); ++k)
          values[k] = rhs.local_element(equations[k]);
        cholmod_dense given{};
        given.nrow = given.nzmax = given.d = equations.size();
        given.ncol                         = 1;
        given.x                            = values.data();
        given.xtype                        = CHOLMOD_REAL;
        given.dtype                        = CHOLMOD_DOUBLE;
        cholmod_dense *result =
          cholmod_l_solve(CHOLMOD_A, factor, &given, &common);
        if (result == nullptr)
          throw std::bad_alloc();
        for (std::size_t k = 0; k < equations.size(); ++k)
          solution.local_element(equations[k]) =
            static_cast<const double *>(result->x)[k];
        cholmod_l_free_dense(&result, &common);
      }

    private:
      void release()
      {
        cholmod_l_free_factor(&factor, &common);
        cholmod_l_finish(&common);
      }

      std::vector<unsigned int> equations;
      mutable cholmod_common    common{};
      cholmod_factor           *factor = nullptr;
    };
  } // namespace

  std::unique_ptr<SparseSolver> cholmod_solver(const ElementMatrices &matrices,
                                               const Unknowns        &unknowns)
  {
    return std::make_unique<Cholmod>(matrices, unknowns);
  }
} // namespace Interflux::internal
