#include <interflux/internal/solvers/aggregates.h>

#include <Amesos.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Export.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>
#include <ml_agg_user.h>

#include <limits>

namespace Interflux::internal
{
  namespace
  {
    /// Trilinos returns a negative status for an error, and a positive one for
    /// a remark.
    void check(const int status)
    {
      AssertThrow(status >= 0,
                  ExcMessage("Trilinos failed with status " +
                             std::to_string(status) + "."));
    }

    /// A matrix summed over the ranks.
    class TrilinosSolver : public SparseSolver
    {
    protected:
      TrilinosSolver(const ElementMatrices &matrices, const Unknowns &unknowns)
        : communicator(unknowns.partitioner->get_mpi_communicator())
        , owned(-1, static_cast<int>(unknowns.n_owned()), 0, communicator)
      {
        SparseRows       rows(matrices, unknowns, false);
        std::vector<int> global(unknowns.n_local()),
          lengths(unknowns.n_local());
        for (unsigned int i = 0; i < global.size(); ++i)
          {
            global[i] =
              static_cast<int>(unknowns.partitioner->local_to_global(i));
            lengths[i] = static_cast<int>(rows.starts[i + 1] - rows.starts[i]);
          }
        // Epetra counts a rank's entries with an int.
        if (rows.values.size() > std::size_t(std::numeric_limits<int>::max()))
          throw ComputationError("The matrix has more than 2^31 entries on one "
                                 "rank. Use more ranks.");
        const Epetra_Map local(
          -1, static_cast<int>(global.size()), global.data(), 0, communicator);
        matrix = std::make_unique<Epetra_CrsMatrix>(
          Copy, local, local, lengths.data(), true);
        for (unsigned int i = 0; i < global.size(); ++i)
          check(matrix->InsertMyValues(static_cast<int>(i),
                                       lengths[i],
                                       rows.values.data() + rows.starts[i],
                                       rows.columns.data() + rows.starts[i]));
        check(matrix->FillComplete(owned, owned));
        if (communicator.NumProc() > 1)
          matrix = std::make_unique<Epetra_CrsMatrix>(
            *matrix, Epetra_Export(local, owned), &owned, &owned);
      }

      const Epetra_MpiComm              communicator;
      const Epetra_Map                  owned;
      std::unique_ptr<Epetra_CrsMatrix> matrix;
    };

    class Mumps : public TrilinosSolver
    {
    public:
      Mumps(const ElementMatrices &matrices, const Unknowns &unknowns)
        : TrilinosSolver(matrices, unknowns)
      {
        problem.SetOperator(matrix.get());
        solver.reset(Amesos().Create(
          Amesos().Query("Amesos_Mumps") ? "Amesos_Mumps" : "Amesos_Klu",
          problem));
        // Order by minimum fill. The default takes quadratic time on the lone
        // rows of fixed unknowns.
        Teuchos::ParameterList list;
        list.sublist("mumps").set("ICNTL(7)", 2);
        check(solver->SetParameters(list));
        check(solver->SymbolicFactorization());
        check(solver->NumericFactorization());
      }

      void solve(const DistributedVector &rhs,
                 DistributedVector       &solution) const override
      {
        Epetra_Vector b(View, owned, const_cast<double *>(rhs.begin())),
          x(View, owned, solution.begin());
        problem.SetRHS(&b);
        problem.SetLHS(&x);
        check(solver->Solve());
      }

    private:
      static void check(const int status)
      {
        if (status != 0)
          throw ComputationError(
            "The direct solver failed. Set Solver/Method = multigrid.");
      }

      mutable Epetra_LinearProblem       problem;
      std::unique_ptr<Amesos_BaseSolver> solver;
    };

    /// aggregates_of() in the form that ML calls. Returns their number.
    int aggregate(ML_Operator *level,
                  char        *is_left_out,
                  double,
                  double *,
                  double *,
                  double *,
                  int *groups,
                  int *n_entries)
    {
      SparseRows          rows;
      std::vector<int>    columns(32);
      std::vector<double> values(32);
      rows.starts = {0};
      // ML has hidden the values behind a graph.
      ML_Operator_UnAmalgamateAndDropWeak(level, 1, 0);
      for (int i = 0, length = 0; i < level->outvec_leng; ++i)
        {
          while (ML_Operator_Getrow(level,
                                    1,
                                    &i,
                                    static_cast<int>(columns.size()),
                                    columns.data(),
                                    values.data(),
                                    &length) == 0)
            {
              columns.resize(2 * columns.size());
              values.resize(columns.size());
            }
          rows.columns.insert(
            rows.columns.end(), columns.begin(), columns.begin() + length);
          rows.values.insert(
            rows.values.end(), values.begin(), values.begin() + length);
          rows.starts.push_back(rows.values.size());
        }
      ML_Operator_AmalgamateAndDropWeak(level, 1, 0);
      *n_entries   = static_cast<int>(rows.values.size());
      int n_groups = 0;
      for (const int group : aggregates_of(rows))
        {
          *groups++      = group;
          *is_left_out++ = group < 0 ? 'T' : 'F';
          n_groups       = std::max(n_groups, group + 1);
        }
      return n_groups;
    }

    class SmoothedAggregation : public TrilinosSolver
    {
    public:
      SmoothedAggregation(const ElementMatrices &matrices,
                          const Unknowns        &unknowns)
        : TrilinosSolver(matrices, unknowns)
      {
        Teuchos::ParameterList list;
        ML_Epetra::SetDefaults("SA", list);
        list.set("ML output", 0);
        // ML keeps these two for the whole process.
        ML_SetUserLabel([] {
          static std::string label = "Interflux";
          return label.data();
        });
        ML_SetUserPartitions(aggregate);
        list.set("aggregation: type", "user");
        list.set("aggregation: threshold", 0.);
        list.set("smoother: type", "symmetric Gauss-Seidel");
        list.set("smoother: sweeps", 1);
        // With a V-cycle the iterations grow with the number of levels.
        list.set("prec type", "MGW");
        list.set("coarse: type", "Amesos-KLU");
        list.set("coarse: max size", 800);
        list.set("max levels", 12);
        cycle =
          std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*matrix, list);
        check(cycle->IsPreconditionerComputed() != 0 ? 0 : -1);
      }

      void solve(const DistributedVector &rhs,
                 DistributedVector       &solution) const override
      {
        Epetra_Vector b(View, owned, const_cast<double *>(rhs.begin())),
          x(View, owned, solution.begin());
        if (cycle->ApplyInverse(b, x) != 0)
          throw ComputationError(
            "Algebraic multigrid failed. Set Solver/Method = direct.");
      }

    private:
      std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
    };
  } // namespace

  std::unique_ptr<SparseSolver> direct_solver(const ElementMatrices &matrices,
                                              const Unknowns        &unknowns)
  {
    if (unknowns.partitioner->n_mpi_processes() == 1)
      return cholmod_solver(matrices, unknowns);
    return std::make_unique<Mumps>(matrices, unknowns);
  }

  std::unique_ptr<SparseSolver>
  algebraic_multigrid(const ElementMatrices &matrices, const Unknowns &unknowns)
  {
    return std::make_unique<SmoothedAggregation>(matrices, unknowns);
  }
} // namespace Interflux::internal
