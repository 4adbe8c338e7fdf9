package dev.medallion.framework.internal.spark;

import java.util.List;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.codegen.CodeBlock;
import org.apache.spark.sql.catalyst.expressions.codegen.CodeGenerator;
import org.apache.spark.sql.catalyst.expressions.codegen.CodegenContext;
import org.apache.spark.sql.catalyst.expressions.codegen.ExprCode;
import org.apache.spark.sql.classic.ExpressionUtils;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StructType;

/**
 * A constant that differs from batch to batch. Spark would write a literal into its generated code,
 * and so compile and warm that code anew for each batch; this one is handed to the same code.
 */
public final class BatchConstant extends UnaryCatalystExpression<String> {
  private static final long serialVersionUID = 1L;

  public BatchConstant(Expression child, String name) {
    super(child, name);
  }

  /** The value of {@code constant}, which is not null. */
  public static Column of(Column constant) {
    return ExpressionUtils.column(
        new BatchConstant(ExpressionUtils.expression(constant), "parameter"));
  }

  @Override
  public DataType dataType() {
    return child().dataType();
  }

  @Override
  public Object eval(InternalRow row) {
    return child().eval(row);
  }

  @Override
  public ExprCode doGenCode(CodegenContext context, ExprCode result) {
    Object value = child().eval(InternalRow.empty());
    // In its unsafe form a struct is copied into each row at one stroke.
    Object compact =
        dataType() instanceof StructType struct
            ? InternalRows.unsafe(struct).apply((InternalRow) value).copy()
            : value;
    String code =
        "boolean %s = false; %s %s = %s;"
            .formatted(
                result.isNull(),
                CodeGenerator.javaType(dataType()),
                result.value(),
                context.addReferenceObj(setting(), compact, CodeGenerator.boxedType(dataType())));
    return new ExprCode(
        new CodeBlock(ScalaConverters.seq(List.of(code)), ScalaConverters.seq(List.of())),
        result.isNull(),
        result.value());
  }

  @Override
  Expression withChild(Expression child) {
    return new BatchConstant(child, setting());
  }
}
