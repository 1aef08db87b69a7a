#include <interflux/internal/solvers/sparse_solver.h>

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

    class Cholmod : public SparseSolver
    {
    public:
      Cholmod(const ElementMatrices &matrices, const Unknowns &unknowns)
      {
        const SparseRows rows(matrices, unknowns, true);
        const NoOpenMP   no_threads;
        cholmod_l_start(&common);
        common.print      = 0;
        common.supernodal = CHOLMOD_SUPERNODAL;

        // Our lower triangle by rows is CHOLMOD's upper one by columns.
        std::vector<SuiteSparse_long> starts = {0}, columns,
                                      position(unknowns.n_owned());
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
        cholmod_sparse matrix{};
        matrix.nrow = matrix.ncol = equations.size();
        matrix.nzmax              = columns.size();
        matrix.p                  = starts.data();
        matrix.i                  = columns.data();
        matrix.x                  = values.data();
        matrix.stype              = 1;
        matrix.itype              = CHOLMOD_LONG;
        matrix.xtype              = CHOLMOD_REAL;
        matrix.dtype              = CHOLMOD_DOUBLE;
        matrix.packed             = 1;

        factor = cholmod_l_analyze(&matrix, &common);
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
                "The direct solver ran out of memory. Set Solver/Method = "
                "multigrid.");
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
